//! The stated limits, and sizes below them that must not overflow the stack.

use crate::{errors, good, refused};
use tac_parser::limits;

#[test]
fn file_size() {
    assert!(errors(vec![b' '; limits::FILE_BYTES + 1]).contains("over the size limit of 128 MiB"));
}

#[test]
fn nesting() {
    for (open, close) in
        [("(", ")"), ("- ", ""), ("*", ""), ("f(", ")"), ("a[", "]"), ("2 ** ", ""), ("", "[0]")]
    {
        let nested = |depth| format!("x = {}y{}", open.repeat(depth), close.repeat(depth));
        good(nested(limits::NESTING - 1));
        refused(&[(&nested(100_000), "nesting is over the limit of 256")]);
    }
}

#[test]
fn a_chain_has_no_limit() {
    let chain = " + 1".repeat(20_000);
    let program = good(format!("const N = 0{chain}\nx = N{chain}")).program;
    assert_eq!(program.functions.values().map(|it| it.body.len()).sum::<usize>(), 20_000);
    assert_eq!(program.constants.values().next().unwrap().value.to_string(), "20000");
}

#[test]
fn array_size() {
    good(format!("array a[{}]\nx = 1", limits::ARRAY_CELLS));
    refused(&[(&format!("array a[{}]\nx = 1", limits::ARRAY_CELLS + 1), "over the limit")]);
}

#[test]
fn errors_are_few_and_short() {
    let many = errors("x = = 1\n".repeat(10_000));
    assert_eq!(many.matches("error: ").count(), limits::DIAGNOSTICS + 1);
    assert!(many.contains("stopped after 20 errors"));
    let long = errors(format!("{} ?", "x = 1;".repeat(10_000)));
    assert!(long.contains("test.tac:1:60002") && long.len() < 1000, "{long}");
}
