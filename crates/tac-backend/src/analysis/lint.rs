//! Warnings: reads before assignment, dead assignments and unreachable code.

use super::{block_graph, liveness, unassigned};
use tac_dataflow::{Analysis, Solver, TooMuchWork};
use tac_parser::{Diagnostic, Function, Source, Var};

/// Something that is probably a mistake.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Finding {
    /// The index of the statement in the function's body.
    pub statement: usize,
    /// What is wrong with it.
    pub problem: Problem,
}

/// The kinds of [`Finding`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Problem {
    /// It is the first that may read this variable before any assignment.
    Unassigned(Var),
    /// It assigns this variable a value that nothing reads.
    Dead(Var),
    /// It starts a run of this many statements that no path reaches.
    Unreachable(usize),
}

impl Finding {
    /// The warning, for a finding in `function`, which was read from `source`.
    pub fn diagnostic(&self, function: &Function, source: &Source) -> Diagnostic {
        let line = function.body[self.statement].line;
        let warning = Diagnostic::warning(self.message(function));
        match self.problem {
            Problem::Unassigned(var) => {
                let name = &function.vars[var].name;
                let help =
                    format!("it is an input: 0 in a run, unless given by `--set {name}=VALUE`");
                warning.at_name(source, line, name).with_help(help)
            }
            Problem::Dead(_) | Problem::Unreachable(_) => warning.at_line(source, line),
        }
    }

    /// The text of that warning.
    pub fn message(&self, function: &Function) -> String {
        let name = |var: Var| &function.vars[var].name;
        match self.problem {
            Problem::Unassigned(var) => format!("`{}` may be read before assignment", name(var)),
            Problem::Dead(var) => {
                format!("dead assignment: this value of `{}` is never read", name(var))
            }
            Problem::Unreachable(1) => "unreachable code: no path leads here".into(),
            Problem::Unreachable(count) => {
                format!("unreachable code: no path leads to the {count} statements from here")
            }
        }
    }
}

/// The variables that may be read before they are assigned, once each, in the order of the
/// statements. This takes time near to the size of the function.
pub fn unassigned_reads(function: &Function) -> Vec<Finding> {
    let finding = |(statement, var)| Finding { statement, problem: Problem::Unassigned(var) };
    unassigned::first_reads(function).into_iter().map(finding).collect()
}

/// Every finding, in the order of the statements. Unreachable code has no others.
///
/// # Errors
/// If the function is too large for the solver's budget.
pub fn lint(function: &Function, live_out: &[Var]) -> Result<Vec<Finding>, TooMuchWork> {
    let (graph, liveness) = (block_graph(function), liveness(function, live_out));
    let solution = Solver::new().solve(&graph, &liveness)?;
    let mut findings = unassigned_reads(function);
    let blocks: Vec<_> = graph.cfg().blocks().collect();
    let is_reachable = |&block: &_| graph.cfg().is_reachable(block);
    for run in blocks.chunk_by(|a, b| !is_reachable(a) && !is_reachable(b)) {
        let statements = graph.statements(run[0]).start..graph.statements(run[run.len() - 1]).end;
        if !is_reachable(&run[0]) {
            let problem = Problem::Unreachable(statements.len());
            findings.push(Finding { statement: statements.start, problem });
            continue;
        }
        let mut live = solution[run[0]].after.clone();
        for statement in statements.rev() {
            let unread = function.body[statement].op.def().filter(|&var| !live.contains(var));
            findings.extend(unread.map(|var| Finding { statement, problem: Problem::Dead(var) }));
            liveness.transfer(statement, &mut live);
        }
    }
    findings.sort_by_key(|finding| finding.statement);
    Ok(findings)
}
