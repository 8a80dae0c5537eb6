//! Each spilled variable: where its stores and reloads are, and why it was the one.

use crate::table::list;
use serde::Serialize;
use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use tac_backend::{AllocatedFunction, Origin};
use tac_parser::{Function, Var};

// The reasons for values that the allocator never had to take out of a register.
const ARRIVES: &str = "it arrives in memory: no register is free, or worth taking, at the entry";
const CONSTANT: &str = "it is a constant, computed where it is needed instead of held until then";
const PARKED: &str = "it waits in memory while registers trade places, since none is free";
const PASSES: &str = "it is copied from or to a value in memory, or a call delivers it there";

#[derive(Serialize)]
pub struct Spill<'a> {
    pub variable: &'a str,
    #[serde(rename = "where")]
    pub places: String,
    #[serde(rename = "why")]
    pub reasons: Vec<String>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Edit {
    Store,
    Reload,
    Recompute,
}

/// For each kind of edit and side of a statement, the numbers of the statements that have it.
type Edits = BTreeMap<(Edit, &'static str), BTreeSet<u32>>;

/// `reasons` are those that the trace gave.
pub fn gather<'a>(
    [source, allocated]: [&Function; 2],
    details: &'a AllocatedFunction,
    mut reasons: BTreeMap<Var, Vec<String>>,
) -> Vec<Spill<'a>> {
    let mut edits = edits([source, allocated], details);
    let params = source.params.iter().zip(&allocated.params).filter(|it| it.1.var().is_none());
    let inputs = details.inputs.iter().filter(|it| it.1.reg().is_none()).map(|it| it.0);
    let arriving: HashSet<Var> = params.filter_map(|it| it.0.var()).chain(inputs).collect();
    let spills = details.vars.iter().filter_map(|(var, variable)| {
        let slots = details.homes.get(var).into_iter().flatten().filter(|it| it.reg().is_none());
        let slots = list(slots.map(|&slot| details.location_name(slot)));
        let edits = edits.remove(&var).unwrap_or_default();
        let mut reasons = reasons.remove(&var).unwrap_or_default();
        if reasons.is_empty() {
            reasons.push(unevicted(&edits, arriving.contains(&var), !slots.is_empty())?.into());
        }
        let home = (!slots.is_empty()).then(|| format!("in {slots}"));
        let places: Vec<_> = home.into_iter().chain(edits.into_iter().map(describe)).collect();
        let places = places.into_iter().reduce(|all, place| format!("{all}; {place}"))?;
        Some(Spill { variable: &variable.name, places, reasons })
    });
    spills.collect()
}

/// The reason for a variable that the trace is silent about. One with loads but no slot has none:
/// it is only a copy of a variable that is spilled.
fn unevicted(edits: &Edits, arrives: bool, has_slot: bool) -> Option<&'static str> {
    let places = |kind| edits.iter().filter(move |it| it.0.0 == kind).map(|it| (it.0.1, it.1));
    if arrives {
        Some(ARRIVES)
    } else if !has_slot {
        places(Edit::Recompute).next().map(|_| CONSTANT)
    } else if places(Edit::Store).next().is_some() && places(Edit::Store).eq(places(Edit::Reload)) {
        Some(PARKED)
    } else {
        Some(PASSES)
    }
}

fn describe(((edit, side), numbers): ((Edit, &str), BTreeSet<u32>)) -> String {
    let verb = match edit {
        Edit::Store => "stored",
        Edit::Reload => "reloaded",
        Edit::Recompute => "recomputed",
    };
    let plural = if numbers.len() == 1 { "" } else { "s" };
    format!("{verb} {side} statement{plural} {}", list(numbers))
}

/// For each allocated statement, the number of the source statement that it belongs with. An edit
/// has that of the one it stands beside or on whose edge it is, but a store goes with its assignment.
pub fn numbers([source, allocated]: [&Function; 2], details: &AllocatedFunction) -> Vec<u32> {
    let labelled: HashSet<usize> = allocated.labels.values().map(|it| it.position).collect();
    let mut numbers: Vec<u32> = allocated.body.iter().map(|statement| statement.number).collect();
    // What happens on entry has no number of its own.
    let first = source.body.first().map_or(0, |statement| statement.number);
    numbers.iter_mut().take_while(|number| **number == 0).for_each(|number| *number = first);
    for (at, pair) in (1..).zip(allocated.body.windows(2)) {
        if matches!(details.origins[at - 1..], [Origin::Source(_), Origin::Spill(_), ..])
            && pair[0].op.def() == pair[1].op.uses().next()
            && !labelled.contains(&at)
        {
            numbers[at] = numbers[at - 1];
        }
    }
    numbers
}

fn edits([source, allocated]: [&Function; 2], details: &AllocatedFunction) -> BTreeMap<Var, Edits> {
    let (mut edits, mut sides) = (BTreeMap::<Var, Edits>::new(), HashMap::new());
    let statements = allocated.body.iter().zip(&details.origins);
    for ((statement, origin), number) in statements.zip(numbers([source, allocated], details)) {
        let (var, edit) = match *origin {
            Origin::Spill(Some(var)) => (var, Edit::Store),
            Origin::Reload(Some(var)) => (var, Edit::Reload),
            Origin::Remat(Some(var)) => (var, Edit::Recompute),
            Origin::Source(_) => {
                let side = if statement.op.jump().is_some() { "on an edge from" } else { "after" };
                sides.insert(number, side);
                continue;
            }
            _ => continue,
        };
        let side = sides.get(&number).copied().unwrap_or("before");
        edits.entry(var).or_default().entry((edit, side)).or_default().insert(number);
    }
    edits
}
