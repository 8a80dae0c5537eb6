//! The sparse proof must agree, both ways, with the plain dataflow analysis that it replaces.

use super::tests::verdict;
use alloc::string::String;
use alloc::{format, vec, vec::Vec};
use fastrand::Rng;

/// Variable `i` is name `i`, and mostly lives in register `i`, which is name `VARS + i`.
const VARS: usize = 3;
const CONSTANT: usize = 2 * VARS;
const NAMES: usize = CONSTANT + 1;

/// For each name, the names that surely equal it, one bit each.
type Equalities = [u8; NAMES];

/// An instruction, and what it does: each name takes another's value in turn, or else a new one.
struct Op {
    text: String,
    writes: Vec<(usize, Option<usize>)>,
}

fn random_op(rng: &mut Rng) -> Op {
    let (to, from) = (rng.usize(..VARS), rng.usize(..VARS));
    let (copy, moved) = ((to, Some(from)), (VARS + to, Some(VARS + from)));
    let (text, writes) = match rng.u8(..11) {
        0 => (format!("- copy def:{to} use:{from}"), vec![copy]),
        1 => (format!("r{from}>r{to} inst"), vec![moved]),
        2 => (format!("0>r{to} inst"), vec![(VARS + to, Some(CONSTANT))]),
        3 => (format!("inst clobber:r{to}"), vec![(VARS + to, None)]),
        4..8 => (format!("inst def:{to}@r{to}"), vec![(to, None), (VARS + to, Some(to))]),
        _ => (format!("r{from}>r{to} - copy def:{to} use:{from}"), vec![copy, moved]),
    };
    Op { text, writes }
}

fn apply(state: &mut Equalities, &(to, from): &(usize, Option<usize>)) {
    if from != Some(to) {
        let peers = from.map_or(0, |from| state[from]) | 1 << to;
        for (name, equal) in state.iter_mut().enumerate() {
            *equal = *equal & !(1 << to) | (peers >> name & 1) << to;
        }
        state[to] = peers;
    }
}

/// The equalities at the end of each block, or `None` where it is unreachable.
fn solve(blocks: &[(Vec<Op>, Vec<usize>)]) -> Vec<Option<Equalities>> {
    let (mut starts, mut ends) = (vec![None; blocks.len()], vec![None; blocks.len()]);
    let mut pending = vec![(0, core::array::from_fn(|name| 1 << name))];
    while let Some((block, incoming)) = pending.pop() {
        let old: Equalities = starts[block].unwrap_or(incoming);
        let mut state = core::array::from_fn(|name| old[name] & incoming[name]);
        if starts[block].replace(state) != Some(state) {
            blocks[block]
                .0
                .iter()
                .flat_map(|op| &op.writes)
                .for_each(|write| apply(&mut state, write));
            ends[block] = Some(state);
            pending.extend(blocks[block].1.iter().map(|&next| (next, state)));
        }
    }
    ends
}

fn random_blocks(rng: &mut Rng) -> Vec<(Vec<Op>, Vec<usize>)> {
    let (count, sparseness, reach) = (rng.usize(2..60), rng.u8(1..6), rng.usize(2..12));
    let prologue = (0..VARS).map(|i| Op {
        text: format!("0>r{i} - copy def:{i} use:0"),
        writes: vec![(i, Some(CONSTANT)), (VARS + i, Some(CONSTANT))],
    });
    let constant = Op { text: "- const def:0".into(), writes: vec![] };
    let mut blocks = vec![([constant].into_iter().chain(prologue).collect(), vec![1])];
    for block in 1..count {
        let len = if rng.u8(..sparseness) == 0 { rng.usize(1..3) } else { 0 };
        let ops = (0..len).map(|_| random_op(rng)).collect();
        let near = |rng: &mut Rng| {
            (block + rng.usize(..reach)).saturating_sub(reach / 3).clamp(1, count - 1)
        };
        let mut successors: Vec<_> = (0..rng.usize(..3)).map(|_| near(rng)).collect();
        successors.extend((block + 1 < count && rng.u8(..8) > 0).then_some(block + 1));
        rng.shuffle(&mut successors);
        blocks.push((ops, successors));
    }
    blocks
}

#[test]
fn the_proof_accepts_exactly_what_dense_dataflow_does() {
    let mut rng = Rng::with_seed(7);
    let mut outcomes = [0; 2];
    for _ in 0..1500 {
        let blocks = random_blocks(&mut rng);
        let ends = solve(&blocks);
        let reachable: Vec<_> = (0..blocks.len()).filter(|&block| ends[block].is_some()).collect();
        let (probe, var) = (reachable[rng.usize(..reachable.len())], rng.usize(..VARS));
        let reg = if rng.bool() { var } else { rng.usize(..VARS) };
        let mut text = format!("vars 0 {VARS}; saves r2");
        for (block, (ops, successors)) in blocks.iter().enumerate() {
            text += "; block";
            if ends[block].is_some() {
                ops.iter().for_each(|op| text += &format!("; {}", op.text));
            }
            text += if ends[block].is_some() { "; inst" } else { "; - inst" };
            if block == probe {
                text += &format!(" use:{var}@r{reg}");
            }
            successors.iter().for_each(|next| text += &format!("; goto {next}"));
        }
        let is_right = ends[probe].is_some_and(|state| state[var] >> (VARS + reg) & 1 != 0);
        assert_eq!(verdict(&text).is_ok(), is_right, "{text}");
        outcomes[usize::from(is_right)] += 1;
    }
    assert!(outcomes.iter().all(|&count| count > 300), "{outcomes:?}");
}
