//! What programs mean, how they fail, and the limits on them.

use crate::{allocate, assert_runs, interpret, parse, simulate};
use pretty_assertions::assert_eq;
use tac_backend::{Inputs, MAX_CALL_DEPTH, RunOptions, Target};
use tac_parser::{Op, Value};

/// Programs with their standard input and transcript. The compiled ones are held to them too.
pub const MEANINGS: &[(&str, &str, &str)] = &[
    ("read a\nread b\nprint a / b, a % b, a >> 1, a << b, a ** b", "-7 2", "-3 -1 -4 -28 49\n"),
    (
        "read a\nread b\nprint a / b, a % b, a / -1",
        "-9223372036854775808\n-1",
        "-9223372036854775808 0 -9223372036854775808\n",
    ),
    (
        "read a\nprint 2 ** a, 1 ** a, (0 - 1) ** a, abs(a), min(a, 1), max(a, 1)",
        "-3",
        "0 1 -1 3 -3 1\n",
    ),
    (
        "read a\nprint a && 4, a && 0, 0 || a, !a, ~a, a ^ 3, a + 0x100000000",
        "2",
        "1 0 1 0 -3 1 4294967298\n",
    ),
    (
        "read a\nprint sqrt(a), sqrt(a - 1), sqrt(9223372036854775807)",
        "9223372030926249001",
        "3037000499 3037000498 3037000499\n",
    ),
    (
        "read a\nprint add32(a, 1), mul32(a, a), div32(a, -2)",
        "2147483647",
        "-2147483648 1 -1073741823\n",
    ),
    (
        "float x\nread x\nprint x + 1, 7 % x, x ** 2, -x, int(x), 1 < x",
        "2.5",
        "3.5 2.0 6.25 -2.5 2 1\n",
    ),
    ("z = 0.0\nn = z / z\nprint n, n == n, n != n, n < z, n >= z, int(n)", "", "NaN 0 1 0 0 0\n"),
    (
        "z = 0.0\nprint 1 / z, -1 / z, int(1 / z), int(-1 / z), -z",
        "",
        "Infinity -Infinity 9223372036854775807 -9223372036854775808 -0.0\n",
    ),
    (
        "print 0.1 + 0.2, 1500.0, 0.0001, 1.5e-7, 1e15, 1e16, -2e100",
        "",
        "0.30000000000000004 1500.0 0.0001 1.5e-7 1000000000000000.0 1e16 -2e100\n",
    ),
    (
        "print precise(1e-10), precise(9999999999.999998), precise(-0.0)",
        "",
        "1.00000000000000004e-10 9.99999999999999809e+9 -0.00000000000000000\n",
    ),
    (
        "x = 1.0 / 262144\nprint precise(x), precise(-3 * x)",
        "",
        "0.00000381469726563 -0.00001144409179688\n",
    ),
    (
        "print bool(2), bool(0), char(65), char(233), char(8364), char(128512)\nprint",
        "",
        "true false A é € 😀\n\n",
    ),
    ("print \"100% \\\"é\\\" # \\\\ \\n.x\"", "", "100% \"é\" # \\ \n.x\n"),
    ("x = 1\np = &x\n*p = 5\nprint x", "", "5\n"),
    ("i = 400\na[i] = 7\np = &a\np = p + 401\nprint p[-1], a[900]", "", "7 0\n"),
    (
        "func f(n)\narray a[2]\na[1] = a[1] + n\nif n == 0 return 0\nf(n - 1)\nreturn a[1]\nend\nprint f(3)",
        "",
        "3\n",
    ),
    ("func f(x)\np = &x\nreturn *p + 1\nend\nglobal g\ng = f(4)\nreturn g", "", "returned 5\n"),
    ("func f()\nend\nx = f()\nreturn x + 0.5", "", "returned 0.5\n"),
    ("print 1\nx = 0\ny = 1 / x", "", "1\nerror: division by zero, on line 3\n"),
    ("read x\nread y", "1", "error: no more input to read, on line 2\n"),
];

#[test]
fn programs_mean_the_same_before_and_after_allocation() {
    for (program, stdin, expected) in MEANINGS {
        assert_runs(program, &RunOptions::default(), stdin, expected);
    }
}

#[test]
fn errors_name_the_cause_and_the_source_line() {
    let cases = [
        ("array a[4]\ni = 4\nx = a[i]", "index 4 is out of bounds for an array of 4 cells"),
        (
            "array a[4], b[4]\ni = 1 << 32\na[i] = 1",
            "index 4294967296 is out of bounds for an array of 4 cells",
        ),
        ("p = alloc(1)\np = p - 1\n*p = 1", "index -1 is out of bounds for an array of 1 cell"),
        ("i = 0\ni = i - 2\na[i] = 1", "index -2 is out of bounds: arrays start at 0"),
        ("p = 0\np = p + 12\nx = *p", "12 is not an address"),
        (
            "p = alloc(1); free(p)\nq = alloc(1)\nx = *p",
            "this memory was freed, or belonged to a call that has returned",
        ),
        ("array a[1]\np = &a\nfree(p)", "only an address that `alloc` returned can be freed"),
        ("n = 1\nn = n - 1\np = alloc(n)", "cannot allocate 0 cells: the size must be positive"),
        ("n = 1\nn = n << 40\np = alloc(n)", "out of memory: the limit is 134217728 cells"),
        ("n = 1\nn = n << 40\na[n] = 1", "out of memory: the limit is 134217728 cells"),
        ("x = 0\nx = x - 4\ny = sqrt(x)", "square root of the negative integer -4"),
        ("x = 1\nprint\ny = g(x)", "cannot call `g`: the file does not define this function"),
        ("x = 1\nread x\nread x", "expected an integer on standard input, but found `1.5`"),
    ];
    for (program, cause) in cases {
        let output = if program.contains("print") { "\n" } else { "" };
        let expected = format!("{output}error: {cause}, on line 3\n");
        assert_runs(program, &RunOptions::default(), "1 1.5", &expected);
    }
}

#[test]
fn inputs_and_arguments_arrive_together() {
    let text = "global g\nfunc main(a, b: float, c)\np = &m\nprint a, b, c, x, y, z, g, m\nend";
    let mut options = RunOptions::default();
    options.args = [1, 2, 3].map(Value::Int).into();
    let values =
        [("x", 4), ("y", 5), ("g", 6), ("m", 7)].map(|(name, it)| (name.into(), Value::Int(it)));
    options.inputs = Inputs::new(&parse(text), &values).unwrap();
    assert_runs(text, &options, "", "1 2.0 3 4 5 0 6 7\n");
    options.args.pop();
    assert_runs(text, &options, "", "error: `main` takes 3 arguments, but got 2, on line 2\n");
}

#[test]
fn main_takes_more_floats_than_there_are_registers() {
    let text = "func main(a, b, c, d, e, f, g, h, i, j)\nfloat a, b, c, d, e, f, g, h, i, j\nprint i, j\nend";
    let mut options = RunOptions::default();
    options.args = (1..10).map(Value::Int).chain([Value::Float(0.5)]).collect();
    assert_runs(text, &options, "", "9.0 0.5\n");
}

#[test]
fn the_step_limit_is_exact() {
    let (program, mut options) = (parse("print 1\nprint 2"), RunOptions::default());
    options.max_steps = 2;
    assert_eq!(interpret(&program, &options, ""), "1\n2\n");
    options.max_steps = 1;
    assert!(
        interpret(&program, &options, "").starts_with("1\nerror: stopped at the limit of 1 steps")
    );
}

#[test]
fn calls_nest_deeply_and_then_stop_with_an_error() {
    let program = parse("func main(n)\nif n == 0 return 0\nreturn main(n - 1) + 1\nend");
    let mut options = RunOptions::default();
    options.args = vec![Value::Int(200_000)];
    assert_eq!(interpret(&program, &options, ""), "returned 200000\n");
    options.args = vec![Value::Int(-1)];
    assert!(interpret(&program, &options, "").contains(&format!("depth is {MAX_CALL_DEPTH}")));
}

#[test]
fn reading_a_register_that_a_call_clobbered_is_an_error() {
    let program = parse("func f()\nend\nread x\nprint x\nf()\nprint 0");
    let mut allocated = allocate(&program, &Target::uniform(2), Default::default());
    let main = &mut allocated.program.functions[program.function_named("main").unwrap()];
    let ops: Vec<_> = main.body.iter().map(|statement| statement.op.clone()).collect();
    let [_, print_x @ Op::Print { .. }, _, _] = &ops[..] else { panic!("{ops:?}") };
    main.body[3].op = print_x.clone();
    let transcript = simulate(&allocated, &RunOptions::default(), "8");
    assert!(transcript.starts_with("8\nerror: register r0 holds no value"), "{transcript}");
}
