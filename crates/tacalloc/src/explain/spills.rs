//! Each spilled variable: where its stores and reloads are, and the reasons that the trace gave.

use crate::table::list;
use serde::Serialize;
use std::collections::{BTreeMap, BTreeSet};
use tac_backend::{AllocatedFunction, Origin};
use tac_parser::{Function, Var};

/// The reason when the allocator never had to take the value out of a register.
const NEVER_EVICTED: &str =
    "it is passed, returned, printed or merged in memory, where no register is needed";

#[derive(Serialize)]
pub struct Spill<'a> {
    pub variable: &'a str,
    #[serde(rename = "where")]
    pub places: String,
    #[serde(rename = "why")]
    pub reasons: Vec<String>,
}

/// For each kind of edit, the numbers of the statements beside which it stands.
type Edits = BTreeMap<(&'static str, &'static str), BTreeSet<u32>>;

/// `code` is the allocated function.
pub fn gather<'a>(
    code: &Function,
    details: &'a AllocatedFunction,
    mut reasons: BTreeMap<Var, Vec<String>>,
) -> Vec<Spill<'a>> {
    let edits = edits(code, details);
    let spills = details.vars.iter().filter_map(|(var, variable)| {
        let slots = details.homes.get(var).into_iter().flatten().filter(|it| it.reg().is_none());
        let slots = list(slots.map(|&slot| details.location_name(slot)));
        let mut places = Vec::from_iter((!slots.is_empty()).then(|| format!("in {slots}")));
        for ((verb, side), numbers) in edits.get(&var).into_iter().flatten().rev() {
            let plural = if numbers.len() == 1 { "" } else { "s" };
            places.push(format!("{verb} {side} statement{plural} {}", list(numbers)));
        }
        let reasons = reasons.remove(&var).unwrap_or_else(|| vec![NEVER_EVICTED.into()]);
        (!places.is_empty()).then(|| Spill {
            variable: &variable.name,
            places: places.join("; "),
            reasons,
        })
    });
    spills.collect()
}

/// An edit has the number of the statement that it stands before, or of the branch on whose edge it is.
fn edits(code: &Function, details: &AllocatedFunction) -> BTreeMap<Var, Edits> {
    let (mut edits, mut branches) = (BTreeMap::<Var, Edits>::new(), BTreeSet::new());
    for (statement, origin) in code.body.iter().zip(&details.origins) {
        let (var, verb) = match *origin {
            Origin::Spill(Some(var)) => (var, "stored"),
            Origin::Reload(Some(var)) => (var, "reloaded"),
            Origin::Remat(Some(var)) => (var, "recomputed"),
            _ => {
                branches.extend(statement.op.jump().map(|_| statement.number));
                continue;
            }
        };
        let side = if branches.contains(&statement.number) { "on an edge from" } else { "before" };
        edits.entry(var).or_default().entry((verb, side)).or_default().insert(statement.number);
    }
    edits
}
