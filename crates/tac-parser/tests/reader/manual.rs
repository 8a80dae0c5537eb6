//! The examples and limits in `docs/language.md` are what the reader does.

use crate::{errors, good, output, same, warnings};
use pretty_assertions::assert_eq;
use tac_parser::{limits, print};

fn manual() -> String {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../../docs/language.md");
    std::fs::read_to_string(path).unwrap().replace("\r\n", "\n")
}

/// A fence's first line says what it is: a program, or something about the program before it.
#[test]
fn examples() {
    let (manual, mut program, mut checked) = (manual(), "", 0);
    for block in manual.split("```").skip(1).step_by(2) {
        let (kind, text) = block.split_once('\n').unwrap();
        let actual = match kind {
            "tac" | "bril" => {
                program = text;
                continue;
            }
            "text fmt" => print(&good(program).program),
            "text run" => output(program, ""),
            "text warnings" => warnings(program),
            "text errors" => errors(program),
            _ => panic!("a fence of unknown kind {kind:?}"),
        };
        assert_eq!(actual, text);
        checked += 1;
    }
    assert!(checked >= 7);
}

#[test]
fn the_table_of_spellings() {
    let manual = manual();
    let (_, table) = manual.split_once("| Canonical | Also read |\n|---|---|\n").unwrap();
    for row in table.lines().take_while(|line| line.starts_with('|')) {
        let cells: Vec<_> =
            row.split('`').skip(1).step_by(2).map(|it| format!("{it}\nread z\nL: M:")).collect();
        let spellings: Vec<_> = cells[1..].iter().map(String::as_str).collect();
        assert!(!spellings.is_empty());
        same(&cells[0], &spellings);
    }
}

#[test]
fn the_table_of_limits() {
    let manual = manual().replace(',', "");
    let limits = [
        format!("| {} MiB |", limits::FILE_BYTES >> 20),
        format!("| {} |", limits::PARTS),
        format!("| {} |", limits::NESTING),
        format!("| {} cells |", limits::ARRAY_CELLS),
        format!("| {} cells |", tac_backend::MAX_CELLS),
        format!("| {} |", tac_backend::MAX_CALL_DEPTH),
        format!("| {} ", tac_backend::DEFAULT_MAX_STEPS),
    ];
    limits.iter().for_each(|limit| assert!(manual.contains(limit), "{limit}"));
}
