//! The values of a program's inputs: the variables that it reads before it assigns them.

use crate::AllocatedFunction;
use cranelift_entity::SecondaryMap;
use tac_parser::{Cell, FuncId, GlobalId, Memory, Place, Program, Shape, Symbol, Type, Value};

/// Starting values for variables. Those that get none start at 0.
#[derive(Clone, Debug, Default)]
pub struct Inputs {
    locals: SecondaryMap<FuncId, Vec<(Place, Value)>>,
    pub(crate) globals: Vec<(GlobalId, Value)>,
}

/// Why a name cannot be given a value.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum InputError {
    /// No function has a variable with this name.
    #[error("the program has no variable `{0}`")]
    Unknown(String),
    /// The value is a float and the variable is not.
    #[error("`{0}` is an integer; to give it a float, declare `float {0}`")]
    NotFloat(String),
}

impl Inputs {
    /// Gives each value to every variable of that name in `source`, a program before allocation.
    ///
    /// # Errors
    /// If a name is unknown, or its value does not fit its type.
    pub fn new(source: &Program, values: &[(String, Value)]) -> Result<Self, InputError> {
        let mut inputs = Self::default();
        for (name, value) in values {
            let is_named = |memory: &Memory| memory.name == *name && memory.shape == Shape::Scalar;
            let mut is_known = false;
            let mut value_of = |ty| {
                is_known = true;
                convert(*value, ty).ok_or_else(|| InputError::NotFloat(name.clone()))
            };
            for (id, global) in source.globals.iter().filter(|(_, global)| is_named(global)) {
                inputs.globals.push((id, value_of(global.ty)?));
            }
            for (id, function) in &source.functions {
                let local = function.locals.iter().find(|(_, local)| is_named(local));
                let cell = local.map(|(id, _)| Cell { symbol: Symbol::Local(id), index: 0 });
                if let Some(place) =
                    function.var_named(name).map(Place::Var).or(cell.map(Place::Cell))
                {
                    inputs.locals[id].push((place, value_of(source.type_of(function, place))?));
                }
            }
            if !is_known {
                return Err(InputError::Unknown(name.clone()));
            }
        }
        Ok(inputs)
    }

    /// What to store on entry to a function, in order, before its arguments arrive. If it is
    /// allocated, that includes a 0 for each of its inputs that has no value.
    pub(crate) fn on_entry(
        &self,
        id: FuncId,
        allocated: Option<&AllocatedFunction>,
    ) -> Vec<(Place, Value)> {
        let mut given = self.locals[id].clone();
        let Some(details) = allocated else { return given };
        let inputs = details.inputs.iter().map(|&(var, location)| {
            let value = self.locals[id].iter().rfind(|(place, _)| *place == Place::Var(var));
            let zero =
                if details.vars[var].ty == Type::Int { Value::Int(0) } else { Value::Float(0.0) };
            (details.places[&location].0, value.map_or(zero, |&(_, value)| value))
        });
        given.retain(|(place, _)| place.var().is_none());
        given.extend(inputs);
        given
    }
}

/// `value` as a `ty`, unless that would drop a fraction.
pub(crate) fn convert(value: Value, ty: Type) -> Option<Value> {
    match (value, ty) {
        (Value::Int(value), Type::Float) => Some(Value::Float(value as f64)),
        (Value::Float(_), Type::Int) => None,
        _ => Some(value),
    }
}

/// A value as it is held in a register or a cell.
pub(crate) fn bits(value: Value) -> u64 {
    match value {
        Value::Int(value) => value as u64,
        Value::Float(value) => value.to_bits(),
    }
}
