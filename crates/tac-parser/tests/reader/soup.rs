//! Well-formed lines in a senseless order, with few and awkward names. Most bytes that a fuzzer
//! tries stop in the parser; these reach the resolver with every clash of roles.

use crate::{good, source};
use fastrand::Rng;
use pretty_assertions::assert_eq;
use tac_backend::{AllocOptions, RunOptions, Target, allocate};
use tac_parser::{Options, Program, print, read};

/// In these, `N` is a name, `E` an expression and `L` a label.
const LINES: &str = "N = E|N = E|N = E|N = E|N[E] = E|*N = E|N += E|N[1] = N(E)|print E, E|print E|read N|\
    read N[1]|param E\nN = E\ncall N, 1|param E\nN = call N|N(E)|call N(E, E)|return E|return|L:|goto L|\
    if E goto L|ifFalse E < E goto L|if E return E|func N(N)|func N(N: float, N[1])|func N|end|float N|\
    int N|var N|global N|array N[2]|array N[]|const N = 2|const N = 0.5|int N = E|free(E)";
const EXPRESSIONS: &str = "N|N|N|N|N|N|1|-2|0.5|\"s\"|&N|*N|N[1]|N[E]|&N[E]|(E + E)|(E * E)|(E < E)|\
    (E && E)|(E ** E)|(-E)|(!E)|N(E)|alloc(2)|float(E)|int(E)|bool(E)|char(E)|precise(E)|read()";
const NAMES: &str =
    "a|b|c|f|main|t1|true|abs|float|read|print|goto|call|not|add|exit|else|go|to|%1";

fn expand(template: &str, names: &[&str], depth: usize, rng: &mut Rng) -> String {
    let expressions: Vec<_> =
        EXPRESSIONS.split('|').filter(|it| depth < 2 || !it.contains('E')).collect();
    let hole = |c| match c {
        'N' | 'L' => names[rng.usize(..names.len())].into(),
        'E' => expand(expressions[rng.usize(..expressions.len())], names, depth + 1, rng),
        _ => c.to_string(),
    };
    template.chars().map(hole).collect()
}

/// Grows a file line by line, keeping those with which it can still be read.
fn soup(seed: u64) -> String {
    let mut rng = Rng::with_seed(seed);
    let names = rng.choose_multiple(NAMES.split('|'), 4);
    let lines: Vec<_> = LINES.split('|').collect();
    let mut text = String::from("print\n");
    for _ in 0..rng.usize(..24) {
        let line = expand(lines[rng.usize(..lines.len())], &names, 0, &mut rng) + "\n";
        let longer = if rng.u8(..4) == 0 { line + &text } else { text.clone() + &line };
        if read(&source(&longer), &Options::default()).is_ok() {
            text = longer;
        }
    }
    text
}

/// What it prints, and whether it ends well.
fn behaviour(program: &Program) -> (Vec<u8>, bool) {
    let (mut options, mut output) = (RunOptions::default(), Vec::new());
    options.max_steps = 200;
    let outcome = tac_backend::run(program, &options, &mut &b"1 2 3"[..], &mut output);
    (output, outcome.is_ok())
}

#[test]
fn whatever_is_read_survives_printing_and_allocates() {
    let seeds = std::env::var("TACALLOC_SEEDS").map_or(300, |seeds| seeds.parse().unwrap());
    for seed in 0..seeds {
        let text = soup(seed);
        let program = good(&text).program;
        assert_eq!(behaviour(&good(print(&program)).program), behaviour(&program), "{text}");
        let allocated = allocate(&program, &AllocOptions::new(Target::uniform(2)));
        good(print(&allocated.unwrap_or_else(|error| panic!("{error} in\n{text}")).program));
    }
}
