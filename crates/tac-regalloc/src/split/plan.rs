//! The result of spilling: which values are in registers where, though not yet in which.

use crate::Block;
use crate::input::{Code, Span, Value};
use alloc::vec::Vec;
use tac_cfg::{Edge, Lists, Table};

/// What happens at one access.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Marks {
    /// The value is reloaded or recomputed for this use.
    pub load: bool,
    /// It is stored, before this use or after this def.
    pub store: bool,
    /// The access is to its slot.
    pub memory: bool,
}

/// A value in a register at the start of a block.
#[derive(Clone, Copy, Debug)]
pub(super) struct Resident {
    pub value: Value,
    pub is_param: bool,
    /// Whether its slot may not have it yet.
    pub is_dirty: bool,
    /// Whether it is stored there and then.
    pub store: bool,
}

/// A value in a register at the end of a block.
#[derive(Clone, Copy, Debug)]
pub(super) struct Leaver {
    pub value: Value,
    pub is_dirty: bool,
    /// One more than the index of the latest statement that read it, or 0.
    pub read_at: u32,
}

/// A place in a block where a store can go.
#[derive(Clone, Copy, Debug)]
pub(super) enum Site {
    /// By index in [`Plan::marks`].
    Access(u32),
    /// By index in [`Plan::residents`].
    Start(u32),
}

#[derive(Default)]
pub(super) struct Plan {
    /// The registers that the values fit in.
    pub palette: u64,
    /// Those of them that are free or have earned their price.
    pub preferred: u64,
    pub marks: Vec<Marks>,
    pub residents: Vec<Resident>,
    pub entries: Table<Block, Span>,
    pub leavers: Vec<Leaver>,
    pub exits: Table<Block, Option<Span>>,
    /// Each parameter's index among those of its block.
    pub param_indices: Table<Value, u32>,
    pub needs_slot: Table<Value, bool>,
    pub is_stored_at_def: Table<Value, bool>,
    /// Where each value could be stored once and for all, and how often that runs.
    pub def_sites: Table<Value, Option<(Site, f32)>>,
    /// Where values must be stored otherwise, because they are about to leave their registers.
    pub late_sites: Vec<(Value, Site, f32)>,
    /// What each edge writes to slots: a value, and the value whose slot it goes to.
    pub edge_stores: Lists<Edge, (Value, Value)>,
}

impl Plan {
    #[inline]
    pub fn entry(&self, block: Block) -> &[Resident] {
        &self.residents[self.entries[block].range()]
    }

    /// Empty if the block has not been planned yet.
    #[inline]
    pub fn exit(&self, block: Block) -> &[Leaver] {
        &self.leavers[self.exits[block].unwrap_or_default().range()]
    }

    /// The value that `edge` gives to a resident of its target.
    #[inline]
    pub fn source(&self, code: &Code, edge: Edge, resident: &Resident) -> Value {
        if resident.is_param {
            code.passing.args[edge][self.param_indices[resident.value] as usize]
        } else {
            resident.value
        }
    }

    pub fn store_at(&mut self, site: Site) {
        match site {
            Site::Access(index) => self.marks[index as usize].store = true,
            Site::Start(index) => self.residents[index as usize].store = true,
        }
    }
}
