//! End-to-end tests of the `tacalloc` command, with a module for each topic.

mod frame;
mod support;
