//! The Nanjing/SUSTech IR.

use crate::{good, output, refused, same};
use pretty_assertions::assert_eq;
use tac_parser::print;

#[test]
fn the_last_argument_comes_first() {
    let text = "FUNCTION minus :\nPARAM a\nPARAM b\nt := a - b\nRETURN t\n\n\
                FUNCTION main :\nREAD x\nARG #1\nARG #3\nARG x\nt := CALL minus\nARG t\n\
                u := CALL minus\nWRITE u\nRETURN #0";
    assert_eq!(output(text, "10"), "6\n");
}

#[test]
fn integers_wrap_at_32_bits() {
    let text = "FUNCTION main :\na := #2147483647 + #1\nb := #65536 * #65536\nc := a / #-1\nd := a - #1\n\
                WRITE a\nWRITE b\nWRITE c\nWRITE d\nWRITE #4294967295\nRETURN #0";
    assert_eq!(output(text, ""), "-2147483648\n0\n-2147483648\n2147483647\n-1\n");
}

#[test]
fn addresses_are_operands_and_do_not_wrap() {
    let text = "FUNCTION square :\nPARAM p\nq := #4 + p\n*q := *q * *q\nRETURN #0\n\
                FUNCTION main :\nDEC v 8\nt := &v + #4\n*t := #-3\nv := #5\nARG &v\nr := CALL square\n\
                IF *t > #8 GOTO big\nWRITE #0\nLABEL big :\nWRITE *t\ns := &v\nWRITE *s\nRETURN #0";
    assert_eq!(output(text, ""), "9\n5\n");
    assert!(print(&good(text).program).contains("q = 4 + p"));
}

#[test]
fn tac_in_capitals_is_still_tac() {
    same("func main()\ncall f(a, b)\nend", &["FUNCTION main :\nPARAM a\nPARAM b\nCALL f, 2"]);
    same("x = a + b", &["FUNCTION main:\nx = a + b", "FUNCTION main :\nx := a + b\nEND"]);
}

#[test]
fn a_late_param_is_refused() {
    refused(&[("FUNCTION f :\nx := #1\nPARAM y", "pass an argument with `ARG`")]);
}
