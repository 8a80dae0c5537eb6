//! Draws the interference graph that the textbook strategy colours for a loop, with two registers.
//!
//!     cargo run -p tac-regalloc --example dot | dot -Tsvg > graph.svg

use tac_regalloc::{
    Allocator, Block, Dot, FunctionBuilder, Machine, Node, Operand, RegClass, Strategy,
};

const NAMES: [&str; 5] = ["a", "b", "c", "saved", "result"];

fn main() -> Result<(), tac_regalloc::Error> {
    let (read, write) = (Operand::read, Operand::write);
    let mut f = FunctionBuilder::new();
    let [a, b, c, saved, result] = NAMES.map(|_| f.var(RegClass::INT));
    f.begin_block();
    f.inst([write(saved)]); // read saved
    f.constant(a); // a = 0
    f.inst([]);
    f.edge(Block::new(1), []);
    f.begin_block();
    f.inst([write(b), read(a)]); // L: b = a + 1
    f.inst([write(c), read(c), read(b)]); // c = c + b
    f.inst([write(a), read(b)]); // a = b * 2
    f.inst([read(a)]); // if a < 10 goto L
    f.edge(Block::new(1), []);
    f.edge(Block::new(2), []);
    f.begin_block();
    f.copy(result, c); // result = c
    f.inst([read(result), read(saved)]); // return result, saved

    let mut allocator = Allocator::new().with_strategy(Strategy::Classic).with_trace(true);
    let allocation = allocator.run(&f, &Machine::new(RegClass::INT.regs(0..2)))?;
    let trace = allocation.trace().expect("a trace was asked for");
    let name = |node: Node| {
        let node = trace.nodes[node.index()];
        let name = NAMES[node.var.index()];
        node.temporary.map_or(name.to_owned(), |inst| format!("{name} at {inst}"))
    };
    print!("{}", Dot::new().trace("loop", trace, name, |location| location));
    Ok(())
}
