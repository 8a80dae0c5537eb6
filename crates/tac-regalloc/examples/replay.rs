//! Allocates and checks a [dump](tac_regalloc::dump) from standard input, with each strategy.
//!
//!     cargo run -p tac-regalloc --example replay < failure.txt

use std::error::Error;
use std::process::ExitCode;
use tac_regalloc::{Allocator, Strategy, check, parse_dump};

fn replay() -> Result<(), Box<dyn Error>> {
    let (function, machine) = parse_dump(&std::io::read_to_string(std::io::stdin())?)?;
    for strategy in [Strategy::Split, Strategy::Classic] {
        println!("{strategy:?}:");
        let mut allocator = Allocator::new().with_strategy(strategy);
        let allocation = allocator.run(&function, &machine)?;
        allocation
            .edits()
            .iter()
            .for_each(|edit| println!("  {:?}: {:?}", edit.point, edit.action));
        check(&function, &machine, allocation)?;
        println!("  correct, with {:?}", allocation.stats());
    }
    Ok(())
}

fn main() -> ExitCode {
    replay()
        .inspect_err(|error| eprintln!("error: {error}"))
        .map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}
