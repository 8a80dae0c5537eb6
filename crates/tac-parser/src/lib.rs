//! Three-address code: the program type, readers for TAC and Bril, and a printer.

mod operator;
mod program;
mod statement;

pub use operator::{BinaryOp, Relation, UnaryOp};
pub use program::{
    ConstId, Constant, ExternId, FuncId, Function, GlobalId, Label, LabelDef, LocalId, Memory,
    Program, Shape, Symbol, Type, Value, Var, Variable,
};
pub use statement::{Callee, Cell, Condition, Format, Op, Operand, Place, PrintItem, Statement};
