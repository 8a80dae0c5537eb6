//! What must hold of any bytes that are read. Each target puts its reader's opening before them.
//!
//! From `crates/tac-parser`, for `tac`, `nanjing`, `bril_text` or `bril_json`:
//!
//! ```text
//! mkdir -p fuzz/corpus/tac
//! cargo fuzz run -s none tac fuzz/corpus/tac fuzz/seeds/tac -- -dict=fuzz/words.dict -max_total_time=600
//! ```

use std::sync::Once;
use tac_backend::{AllocOptions, Target, allocate};
use tac_parser::{Options, Source, parse, print, read};

/// Panics unless the file is refused with errors that can be drawn, or else is a program that
/// survives printing, allocates, passes the checker, and can be read again once allocated.
pub fn check(opening: &str, rest: &[u8]) {
    // Handing each function to another thread would take most of the time.
    static THREADS: Once = Once::new();
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread();
    THREADS.call_once(|| pool.build_global().expect("nothing has used the pool yet"));

    let source = Source::new("fuzz", &[opening.as_bytes(), rest].concat());
    let result = read(&source, &Options::default());
    let diagnostics = result.as_ref().map_or_else(|it| &it.diagnostics, |it| &it.warnings);
    diagnostics.iter().for_each(|it| assert!(!it.render(&source, false).is_empty()));
    let Ok(parsed) = result else { return };

    let text = print(&parsed.program);
    assert_eq!(parse(&text).map(|again| print(&again)), Ok(text));

    let options = AllocOptions::new(Target::uniform(2 + rest.len() % 3));
    let allocated = allocate(&parsed.program, &options).expect("what is read must allocate");
    let text = print(&allocated.program);
    parse(&text).unwrap_or_else(|error| panic!("{error} in\n{text}"));
}
