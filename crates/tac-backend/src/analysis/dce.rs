//! Dead-code elimination: removing assignments whose value nothing reads.

use super::{block_graph, liveness_of};
use tac_dataflow::{Analysis, Solver, TooMuchWork};
use tac_parser::{BinaryOp, FuncId, Function, Op, Program, Type, UnaryOp, Value, Var};

/// Removes dead assignments from a function until none is left, and returns how many went. Calls,
/// input and whatever can fail at run time stay. The other statements keep their numbers.
///
/// # Errors
/// If the function is too large for the solver's budget. It is then unchanged.
pub fn eliminate_dead_code(
    program: &mut Program,
    id: FuncId,
    live_out: &[Var],
) -> Result<usize, TooMuchWork> {
    let dead = find_dead(program, &program.functions[id], live_out)?;
    let function = &mut program.functions[id];
    let mut positions = vec![0];
    for (at, &is_dead) in dead.iter().enumerate() {
        positions.push(positions[at] + usize::from(!is_dead));
    }
    function.labels.values_mut().for_each(|label| label.position = positions[label.position]);
    let mut is_dead = dead.iter();
    function.body.retain(|_| is_dead.next() == Some(&false));
    Ok(dead.len() - function.body.len())
}

/// Each round sweeps against the flow of control with the removals so far in view, so that only a
/// chain of dead assignments that passes a loop takes another round.
fn find_dead(
    program: &Program,
    function: &Function,
    live_out: &[Var],
) -> Result<Vec<bool>, TooMuchWork> {
    let graph = block_graph(function);
    let cfg = graph.cfg();
    let mut order: Vec<_> = cfg.blocks().filter(|&block| !cfg.is_reachable(block)).collect();
    order.extend(cfg.reverse_postorder());
    let (mut solver, mut dead, mut found) = (Solver::new(), vec![false; function.body.len()], true);
    while std::mem::take(&mut found) {
        let liveness = liveness_of(function, live_out, |at| !dead[at]);
        let solution = solver.solve(&graph, &liveness)?;
        let mut live_in: Vec<_> = solution.facts().iter().map(|live| live.before.clone()).collect();
        for &block in order.iter().rev() {
            let mut live =
                if graph.exits(block) { liveness.boundary() } else { liveness.initial() };
            cfg.successors(block).iter().for_each(|next| live |= &live_in[next.index()]);
            for at in graph.statements(block).rev() {
                let op = &function.body[at].op;
                let unread = op.def().is_some_and(|var| !live.contains(var));
                if unread && only_assigns(program, function, op) {
                    found |= !std::mem::replace(&mut dead[at], true);
                } else {
                    liveness.transfer(at, &mut live);
                }
            }
            live_in[block.index()] = live;
        }
    }
    Ok(dead)
}

/// Whether `op` has no effect but its result, whatever the values of its variables.
fn only_assigns(program: &Program, function: &Function, op: &Op) -> bool {
    let is_float = |operand| program.type_of(function, operand) == Type::Float;
    let known = |operand, is_safe: fn(i64) -> bool| matches!(program.constant(operand), Some(Value::Int(value)) if is_safe(value));
    match *op {
        Op::Unary { op: UnaryOp::ToChar, .. } => false,
        Op::Unary { op: UnaryOp::Sqrt, src, .. } => is_float(src) || known(src, |n| n >= 0),
        Op::Binary { lhs, rhs, .. } if is_float(lhs) || is_float(rhs) => true,
        Op::Binary { op: BinaryOp::Div | BinaryOp::Rem | BinaryOp::Div32, rhs, .. } => {
            known(rhs, |divisor| divisor != 0)
        }
        Op::Binary { op: BinaryOp::Pow, lhs, rhs, .. } => {
            known(lhs, |base| base != 0) || known(rhs, |exponent| exponent >= 0)
        }
        Op::Copy { .. } | Op::Unary { .. } | Op::Binary { .. } => true,
        _ => false,
    }
}
