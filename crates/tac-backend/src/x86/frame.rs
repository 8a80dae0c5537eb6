//! A function's frame, and all that follows the calling convention: entry, calls and returns.
//!
//! Down from the frame pointer lie the callee-saved registers that are used, the arrays and slots,
//! and at the stack pointer the words that calls pass in memory.

use super::writer::{Arg, R11, Writer};
use super::{RAX, RBP, cells, runtime_call};
use crate::inputs::{Inputs, bits};
use crate::{AllocatedFunction, AllocatedProgram, Origin, Target};
use cranelift_entity::PrimaryMap;
use tac_parser::{
    Callee, Format, Function, Label, LocalId, Op, Operand, PrintItem, Program, Symbol, Type, Value,
};
use tac_regalloc::RegClass;

const RSI: Arg = Arg::Reg(RegClass::INT.reg(6));
const RDI: Arg = Arg::Reg(RegClass::INT.reg(7));
const XMM0: Arg = Arg::Reg(RegClass::FLOAT.reg(0));

/// Writes one function. `describe` gives the text of a source statement.
pub(super) fn function(
    out: &mut Writer,
    allocated: &AllocatedProgram,
    details: &AllocatedFunction,
    inputs: &Inputs,
    describe: impl Fn(u32) -> String,
) {
    let mut emitter = Emitter::new(out, allocated, details);
    let function = emitter.function;
    emitter.prologue();
    emitter.receive(inputs);

    let mut labels: Vec<_> = function.labels.keys().collect();
    labels.sort_by_key(|&label| function.target(label));
    let mut labels = labels.into_iter().peekable();
    let mut described = None;
    for index in 0..=function.body.len() {
        while let Some(label) = labels.next_if(|&label| function.target(label) == index) {
            emitter.out.margin(format_args!("{}:", emitter.label(label)));
        }
        let Some(statement) = function.body.get(index) else { break };
        if let Origin::Source(source) = details.origins[index]
            && described.replace(source) != Some(source)
        {
            emitter.out.line(format_args!("# {}", describe(source)));
        }
        emitter.line = statement.line;
        emitter.statement(&statement.op);
    }
    let end = function.body.len();
    if function.body.last().is_none_or(|last| last.op.falls_through())
        || function.labels.values().any(|label| label.position == end)
    {
        emitter.leave(None);
    }
    emitter.finish();
}

pub(super) struct Emitter<'a> {
    pub out: &'a mut Writer,
    pub program: &'a Program,
    pub function: &'a Function,
    details: &'a AllocatedFunction,
    target: &'a Target,
    /// Where each local starts, from the frame pointer.
    offsets: PrimaryMap<LocalId, i64>,
    /// The bytes below the saved registers.
    size: i64,
    /// The source line of the statement being written.
    line: u32,
    /// The lines of the divisions that can fail.
    divisions: Vec<u32>,
}

impl<'a> Emitter<'a> {
    fn new(
        out: &'a mut Writer,
        allocated: &'a AllocatedProgram,
        details: &'a AllocatedFunction,
    ) -> Self {
        let (program, target) = (&allocated.program, &allocated.target);
        let function = &program.functions[details.id];
        let saved = 8 * details.callee_saved_used.len() as i64;
        let mut depth = saved;
        let offsets = function.locals.values().map(|local| {
            depth += 8 * cells(local.shape) as i64;
            -depth
        });
        let offsets = offsets.collect();
        let mut this = Self {
            out,
            program,
            function,
            details,
            target,
            offsets,
            size: 0,
            line: 0,
            divisions: Vec::new(),
        };
        let words = function.body.iter().map(|statement| match &statement.op {
            Op::Call { args, .. } => this.in_memory(args.iter().copied()).len(),
            op => runtime_call(program, function, op).map_or(0, |_| op.operands().count()),
        });
        // The stack pointer is a multiple of 16 at every call.
        this.size = ((depth + 8 * words.max().unwrap_or(0) as i64 + 15) & !15) - saved;
        this
    }

    fn prologue(&mut self) {
        let symbol = self.out.symbols[self.details.id].clone();
        self.out.margin(format_args!("\n# func {}", self.function.name));
        if !symbol.contains('.') {
            let binding = if symbol == "main" { ".weak" } else { ".globl" };
            self.out.line(format_args!("{binding} {symbol}"));
        }
        self.out.line(format_args!(".type {symbol}, @function\n    .p2align 4\n{symbol}:"));
        self.out.line("pushq %rbp\n    movq %rsp, %rbp");
        for reg in self.details.callee_saved_used.iter() {
            self.out.line(format_args!("pushq {}", Arg::Reg(reg)));
        }
        self.move_stack_pointer("subq");
    }

    fn move_stack_pointer(&mut self, mnemonic: &str) {
        if self.size > 0 {
            self.out.line(format_args!("{mnemonic} ${}, %rsp", self.size));
        }
    }

    /// Clears the function's own memory, and puts its inputs and stack arguments in their places.
    fn receive(&mut self, inputs: &Inputs) {
        let own = || self.function.locals.iter().take(self.details.source_locals);
        if let Some((last, _)) = own().next_back() {
            let count: usize = own().map(|(_, local)| cells(local.shape)).sum();
            self.out.mov(Arg::int(count as i64), R11);
            self.out.margin("1:");
            let cell =
                Arg::Mem { offset: self.offsets[last] - 8, base: Some(RBP), index: R11.reg() };
            self.out.mov(Arg::Imm(0), cell);
            self.out.line("decq %r11\n    jnz 1b");
        }
        for (place, value) in inputs.on_entry(self.details.id, Some(self.details)) {
            let to = self.arg(place);
            self.out.mov(Arg::int(bits(value) as i64), to);
        }
        let params = self.function.params.iter().map(|&param| param.into());
        for (param, offset) in self.in_memory(params).into_iter().zip((16..).step_by(8)) {
            let to = self.arg(param);
            self.out.mov(Arg::frame(offset), to);
        }
    }

    /// The arguments or parameters that no register is left for.
    fn in_memory(&self, values: impl Iterator<Item = Operand>) -> Vec<Operand> {
        let mut next_register = self.target.argument_registers();
        values.filter(|&value| next_register(self.ty(value)).is_none()).collect()
    }

    /// Returns. The allocator has put the value, if there is one, in its register.
    pub fn leave(&mut self, value: Option<Operand>) {
        if value.is_none() {
            self.out.line("xorl %eax, %eax");
            if self.function.result == Some(Type::Float) {
                self.out.op("xorps", XMM0, XMM0);
            }
        }
        self.move_stack_pointer("addq");
        for &reg in Vec::from_iter(self.details.callee_saved_used.iter()).iter().rev() {
            self.out.line(format_args!("popq {}", Arg::Reg(reg)));
        }
        self.out.line("popq %rbp\n    ret");
    }

    /// Calls a function. The allocator has seen to the result, and to the arguments in registers.
    pub fn call(&mut self, callee: Callee, args: &[Operand]) {
        self.pass_in_memory(self.in_memory(args.iter().copied()));
        match callee {
            Callee::Function(id) => self.out.line(format!("call {}", self.out.symbols[id])),
            Callee::Extern(id) => {
                // A variadic function is told how many float registers carry arguments.
                let floats = args.iter().filter(|&&arg| self.ty(arg) == Type::Float).count();
                self.out.line(format_args!("movl ${}, %eax", floats.min(8)));
                self.out.line(format_args!("call {}@PLT", self.program.externs[id]));
            }
        }
    }

    fn pass_in_memory(&mut self, values: impl IntoIterator<Item = Operand>) {
        for (index, value) in values.into_iter().enumerate() {
            let from = self.arg(value);
            self.out.mov(from, Arg::outgoing(index));
        }
    }

    /// Has the runtime do `op`. Its functions take and give 64 bits in integer registers. The
    /// operands go by way of the stack, because they may be in each other's registers.
    pub fn call_runtime(&mut self, name: &str, op: &Op) {
        self.pass_in_memory(op.operands().copied());
        self.out.line(format_args!("movl ${}, tac.line(%rip)", self.line));
        if let Op::Print { items } = op {
            return self.print(items);
        }
        for (index, to) in [RDI, RSI].into_iter().enumerate().take(op.operands().count()) {
            self.out.mov(Arg::outgoing(index), to);
        }
        self.out.line(format_args!("call {name}"));
        if let Some(dest) = op.dest() {
            let to = self.arg(dest);
            self.out.mov(Arg::Reg(RAX), to);
        }
    }

    fn print(&mut self, items: &[PrintItem]) {
        let mut values = (0..).map(Arg::outgoing);
        for (index, item) in items.iter().enumerate() {
            if index > 0 {
                self.out.line("call tac.print_space");
            }
            let kind = match *item {
                PrintItem::Text(ref text) => {
                    let label = self.out.string(text);
                    self.out.line(format_args!("leaq {label}(%rip), %rdi"));
                    self.out.mov(Arg::int(text.len() as i64), RSI);
                    "text"
                }
                PrintItem::Value(value, format) => {
                    values.next().inspect(|&from| self.out.mov(from, RDI));
                    match (format, self.ty(value)) {
                        (Format::Bool, _) => "bool",
                        (Format::Char, _) => "char",
                        (_, Type::Int) => "int",
                        (Format::Precise, _) => "precise",
                        (Format::Plain, _) => "float",
                    }
                }
            };
            self.out.line(format_args!("call tac.print_{kind}"));
        }
        self.out.line("call tac.print_newline");
    }

    /// A label that reports a division by zero on the current line.
    pub fn division_failure(&mut self) -> String {
        self.divisions.push(self.line);
        format!(".L{}.zero{}", self.details.id, self.divisions.len())
    }

    fn finish(self) {
        let id = self.details.id;
        for (line, number) in self.divisions.into_iter().zip(1..) {
            self.out.margin(format_args!(".L{id}.zero{number}:"));
            self.out
                .line(format_args!("movl ${line}, tac.line(%rip)\n    jmp tac.division_by_zero"));
        }
        self.out.line(format!(".size {0}, . - {0}", self.out.symbols[id]));
    }

    pub fn label(&self, label: Label) -> String {
        format!(".L{}.{label}", self.details.id)
    }

    /// Where an operand is. An address is computed, into `r11`.
    pub fn arg(&mut self, operand: impl Into<Operand>) -> Arg {
        match operand.into() {
            Operand::Var(var) => Arg::Reg(self.details.registers[var]),
            Operand::Cell(cell) => self.memory(cell.symbol, cell.index.into()),
            Operand::Address(symbol) => {
                self.out.op("leaq", self.memory(symbol, 0), R11);
                self.out.op("shrq", Arg::Imm(3), R11);
                R11
            }
            constant => match self.program.constant(constant) {
                Some(Value::Int(value)) => Arg::int(value),
                value => Arg::Literal(value.map_or(0, bits)),
            },
        }
    }

    pub fn memory(&self, symbol: Symbol, index: i64) -> Arg {
        match symbol {
            Symbol::Global(global) => Arg::Global(global, 8 * index),
            Symbol::Local(local) => Arg::frame(self.offsets[local] + 8 * index),
        }
    }

    pub fn ty(&self, operand: impl Into<Operand>) -> Type {
        self.program.type_of(self.function, operand)
    }
}
