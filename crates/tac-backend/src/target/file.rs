//! A user's register file, read from TOML.

use super::{Class, Isa, MAX_REGISTERS, Target};
use hashbrown::HashSet;
use serde::Deserialize;
use std::ops::Range;
use tac_regalloc::{Reg, RegClass, RegSet};
use toml::Spanned;

/// What is wrong with a target file.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
#[non_exhaustive]
pub struct TargetError {
    /// The cause.
    pub message: String,
    /// The bytes of the file that are at fault.
    pub span: Range<usize>,
}

type Name = Spanned<String>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    name: Option<String>,
    #[serde(default, alias = "two-address")]
    two_address: bool,
    int: ClassTable,
    float: Option<ClassTable>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ClassTable {
    registers: Spanned<Vec<Name>>,
    #[serde(default, alias = "callee-saved")]
    callee_saved: Vec<Name>,
    #[serde(default)]
    arguments: Vec<Name>,
    result: Option<Name>,
}

impl Target {
    /// Reads a register file:
    ///
    /// ```
    /// let target = tac_backend::Target::from_toml(r#"
    ///     name = "tiny"
    ///     two_address = true
    ///     [int]
    ///     registers = ["A", "B", "X", "Y"]
    ///     callee_saved = ["X", "Y"]
    ///     arguments = ["A", "B"]
    ///     result = "A"
    /// "#)?;
    /// assert_eq!(target.machine().allocatable().len(), 4);
    /// # Ok::<(), tac_backend::TargetError>(())
    /// ```
    ///
    /// # Errors
    /// If the text is not such a file, or its lists contradict each other.
    pub fn from_toml(text: &str) -> Result<Self, TargetError> {
        let file: File = toml::from_str(text).map_err(|error| TargetError {
            message: error.message().to_owned(),
            span: error.span().unwrap_or_default(),
        })?;
        let tables = [Some(&file.int), file.float.as_ref()];
        distinct(tables.iter().flatten().flat_map(|table| table.registers.get_ref()))?;

        let mut classes = <[Class; 2]>::default();
        let (mut all, mut callee_saved) = (RegSet::EMPTY, RegSet::EMPTY);
        for (table, class) in tables.into_iter().flatten().zip([RegClass::INT, RegClass::FLOAT]) {
            let (described, saved) = table.read(class)?;
            all = all | class.regs(0..described.names.len());
            callee_saved = callee_saved | saved;
            classes[class.index()] = described;
        }
        let name = file.name.as_deref().unwrap_or("a custom target").replace(char::is_control, " ");
        let isa = if file.two_address { Isa::TwoAddress } else { Isa::ThreeAddress };
        Ok(Self::new(name, classes, all, all - callee_saved, isa))
    }
}

impl ClassTable {
    /// The class, and its callee-saved registers.
    fn read(&self, class: RegClass) -> Result<(Class, RegSet), TargetError> {
        let registers = self.registers.get_ref();
        if !(2..=MAX_REGISTERS).contains(&registers.len()) {
            let count = registers.len();
            let message = format!("a class needs 2 to {MAX_REGISTERS} registers, not {count}");
            return Err(TargetError { message, span: self.registers.span() });
        }
        if let Some(name) = registers.iter().find(|name| !is_register_name(name.get_ref())) {
            let rule = "cannot name a register: use a letter, then letters, digits or `_`, \
                        and not `slot`, `fslot`, `true` or `false`";
            return Err(fault(name, rule));
        }
        distinct(&self.callee_saved)?;
        distinct(&self.arguments)?;

        let find = |name: &Name| {
            let index = registers.iter().position(|register| register == name);
            let reg = index.map(|index| class.reg(index));
            reg.ok_or_else(|| fault(name, "is not among the `registers` of this class"))
        };
        let saved: RegSet = self.callee_saved.iter().map(find).collect::<Result<_, _>>()?;
        let in_call = |name: &Name| -> Result<Reg, TargetError> {
            let reg = Some(find(name)?).filter(|&reg| !saved.contains(reg));
            reg.ok_or_else(|| fault(name, "is callee-saved, so it cannot carry a call's values"))
        };
        let described = Class {
            names: registers.iter().map(|name| name.get_ref().clone()).collect(),
            arguments: self.arguments.iter().map(in_call).collect::<Result<_, _>>()?,
            result: self.result.as_ref().map(in_call).transpose()?,
        };
        Ok((described, saved))
    }
}

/// Whether allocated text with a variable of this name reads back.
fn is_register_name(name: &str) -> bool {
    let plain = name.strip_prefix(['$', '%']).unwrap_or(name);
    let is_taken = |word: &&str| word.eq_ignore_ascii_case(name);
    plain.starts_with(|c: char| c.is_ascii_alphabetic())
        && plain.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
        && !["slot", "fslot", "true", "false"].iter().any(is_taken)
}

fn distinct<'a>(names: impl IntoIterator<Item = &'a Name>) -> Result<(), TargetError> {
    let mut seen = HashSet::new();
    let repeated = names.into_iter().find(|name| !seen.insert(name.get_ref()));
    repeated.map_or(Ok(()), |name| Err(fault(name, "is listed twice")))
}

fn fault(name: &Name, cause: &str) -> TargetError {
    TargetError {
        message: format!("`{}` {cause}", name.get_ref().escape_debug()),
        span: name.span(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wrong_file_is_refused_with_the_cause_and_the_place() {
        let cases = [
            ("registers = ['a']", "2 to 64 registers, not 1", "['a']"),
            ("registers = ['a', 'b', 'a']", "`a` is listed twice", "'a'"),
            ("registers = ['a', 'r 1']", "cannot name a register", "'r 1'"),
            ("registers = ['a', 'slot']", "cannot name a register", "'slot'"),
            ("registers = ['a', 'b']\nresult = 'c'", "`c` is not among", "'c'"),
            ("registers = ['a', 'b']\narguments = ['b', 'b']", "`b` is listed twice", "'b'"),
            ("registers = ['a', 'b']\ncallee_saved = ['b']\nresult = 'b'", "callee-saved", "'b'"),
            ("registers = ['a', 'b']\n[float]\nregisters = ['f', 'b']", "listed twice", "'b'"),
            ("registers = ['a', 'b']\nsaved = ['b']", "unknown field `saved`", "saved"),
            ("registers = 4", "expected a sequence", "4"),
        ];
        for (table, cause, place) in cases {
            let text = format!("[int]\n{table}\n");
            let error = Target::from_toml(&text).unwrap_err();
            assert!(error.message.contains(cause), "{table}: {error}");
            assert_eq!(error.span.start, text.rfind(place).unwrap(), "{table}");
        }
    }
}
