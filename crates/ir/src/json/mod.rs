//! The JSON form of quads, which `docs/quads.md` describes.

mod read;
mod schema;
mod write;

pub use read::{check_length, read};
pub use write::write;

/// The version that [`write()`] writes, and the newest that [`read`] reads.
pub const VERSION: u32 = 1;
