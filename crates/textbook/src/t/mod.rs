//! T, the three-address language that S is translated to.

mod read;
mod rules;
mod write;

pub use read::read;
pub use rules::by_rules;
pub use write::from_quads;

/// One line of a listing. Label 0 is no label.
fn line(label: usize, instruction: impl std::fmt::Display) -> String {
    format!("{label} : {instruction}\n")
}
