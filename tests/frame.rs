//! What all commands share: exit statuses, streams, `-o` and the options for reading.

use crate::support::{LOOP, Ran, command, root, tacalloc};
use pretty_assertions::assert_eq;
use serde_json::json;
use std::fs;
use std::io::{Read, Write};
use std::process::{Command, Stdio};

#[test]
fn bad_usage_exits_with_2() {
    for (args, cause) in [
        ("", "Usage"),
        ("alloc", "FILE"),
        ("alloc - -k 1", "2..=64"),
        ("alloc - -k 65", "2..=64"),
        ("alloc - --target vax", "x86-64, aarch64, riscv64"),
        ("alloc - --const N", "as in `n=10`"),
        ("run - --set x=five", "not a number"),
        ("run - --format dot", "text, json"),
    ] {
        assert_eq!(tacalloc(args, LOOP).fails(2, cause).stdout, "");
    }
}

#[test]
fn bad_input_exits_with_1() {
    for (args, program, cause) in [
        ("fmt missing.tac", "", "cannot read missing.tac"),
        ("fmt crates", "", "cannot read crates"),
        ("fmt -", "x = 1\ngoto nowhere\n", "<stdin>:2"),
        ("fmt - --function f", LOOP, "no function `f`"),
        ("fmt - --live-out z", LOOP, "`z`, which is no variable"),
        ("run - --set z=1", LOOP, "no variable `z`"),
        ("run - --set c=1.5", LOOP, "declare `float c`"),
    ] {
        assert_eq!(tacalloc(args, program).fails(1, cause).stdout, "");
    }
}

#[test]
fn results_and_remarks_go_to_different_streams_without_colour() {
    let ran = tacalloc("run -", "print c\nreturn 42\n").ok();
    assert_eq!(ran.stdout, "0\n");
    assert!(ran.stderr.starts_with("warning") && ran.stderr.ends_with("\nreturned 42\n"));
    assert!(!ran.stderr.contains('\x1b'));
}

#[test]
fn a_run_has_a_json_form() {
    let expected = json!({
        "output": "a\"b 2.5\n",
        "returned": -3,
        "instructions": 2,
        "executed": {"loads": 0, "stores": 0, "moves": 0, "remats": 0},
    });
    let program = "func main(n, x: float)\nprint \"a\\\"b\", x\nreturn n\nend\n";
    assert_eq!(tacalloc("run - -3 2.5 --format json", program).json(), expected);
}

#[test]
fn the_output_file_is_replaced_only_on_success() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("out");
    fs::write(&path, "old").unwrap();
    let run = |program| Ran::of(command("run - -o").arg(&path).write_stdin(program));
    run("print 1\nx = 1 / 0\n").fails(1, "division by zero");
    assert_eq!(fs::read_to_string(&path).unwrap(), "old");
    assert_eq!(run("print 1\n").ok().stdout, "");
    assert_eq!(fs::read_to_string(&path).unwrap(), "1\n");
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1, "a draft is left behind");
}

#[test]
fn an_input_is_never_overwritten() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("p.tac");
    fs::write(&path, LOOP).unwrap();
    Ran::of(command("fmt p.tac -o ./p.tac").current_dir(&folder)).fails(2, "overwrite the input");
    assert_eq!(fs::read_to_string(&path).unwrap(), LOOP);
}

#[cfg(unix)]
#[test]
fn the_output_goes_through_links_and_keeps_its_permissions() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let folder = tempfile::tempdir().unwrap();
    let (file, link) = (folder.path().join("file"), folder.path().join("link"));
    fs::write(&file, "old").unwrap();
    fs::set_permissions(&file, PermissionsExt::from_mode(0o640)).unwrap();
    symlink(&file, &link).unwrap();
    Ran::of(command("run - -o").arg(&link).write_stdin("print 7")).ok();
    assert!(link.is_symlink());
    assert_eq!(fs::read_to_string(&file).unwrap(), "7\n");
    assert_eq!(file.metadata().unwrap().permissions().mode() & 0o777, 0o640);
}

#[cfg(target_os = "linux")]
#[test]
fn naming_standard_output_does_not_replace_the_file_behind_it() {
    let log = tempfile::NamedTempFile::new().unwrap();
    fs::write(&log, "earlier\n").unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_tacalloc"));
    command.current_dir(root()).args(["run", "fixtures/hanoi.tac", "-o", "/dev/stdout"]);
    assert!(
        command
            .stdout(fs::File::options().append(true).open(&log).unwrap())
            .status()
            .unwrap()
            .success()
    );
    assert!(fs::read_to_string(&log).unwrap().starts_with("earlier\ndisc 1"));
}

#[test]
fn negative_arguments_are_not_options() {
    let program = "func main(a: float, b: float, c: float, n)\nprint a, b, c, n\nend";
    assert_eq!(
        tacalloc("run - -.5 -1e-3 -2e3 -0x10 -k 2", program).ok().stdout,
        "-0.5 -0.001 -2000.0 -16\n"
    );
}

#[test]
fn a_closed_pipe_ends_the_command_quietly() {
    let mut command = Command::new(env!("CARGO_BIN_EXE_tacalloc"));
    command.args(["run", "-"]).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    child.stdin.take().unwrap().write_all(b"L: print 1\ngoto L\n").unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 2]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), &output.stderr[..]), (Some(0), &b""[..]));
}

#[test]
fn dce_keeps_what_is_live_out() {
    let text = tacalloc("fmt - --dce --live-out y", "x = 1\ny = 2\n").ok().stdout;
    assert_eq!(text, "func main()\n    y = 2\nend\n");
}

#[test]
fn function_chooses_what_is_printed_or_run() {
    let program = "func f(n)\nreturn n\nend\nfunc main()\nreturn 1\nend\n";
    assert_eq!(
        tacalloc("fmt - --function f", program).ok().stdout,
        "func f(n)\n    return n\nend\n"
    );
    assert_eq!(tacalloc("run - --function f 9", program).ok().stderr, "returned 9\n");
}

#[test]
fn every_command_has_examples_and_completions() {
    let help = tacalloc("--help", "").ok().stdout;
    let listed = help.lines().skip_while(|line| *line != "Commands:").skip(1);
    let commands = listed.map_while(|line| line.split_whitespace().next());
    let commands: Vec<_> = commands.filter(|&name| name != "help").collect();
    assert!(commands.contains(&"alloc"), "{help}");
    let scripts = ["bash", "zsh", "fish"].map(|it| tacalloc(&format!("completions {it}"), "").ok());
    for name in commands {
        assert!(tacalloc(&format!("{name} --help"), "").ok().stdout.contains("Example"), "{name}");
        assert!(scripts.iter().all(|script| script.stdout.contains(name)), "{name}");
    }
}
