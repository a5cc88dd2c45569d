//! Makes random programs that end and have one meaning, and shrinks a program while it stays interesting.

mod generate;
mod reduce;

pub use generate::{Program, Syntax, generate, generate_c};
pub use reduce::reduce;
