//! Tools for changing a function.

mod blocks;
mod calls;
mod rewriter;

pub use blocks::{copy_blocks, funnel, mend, restructure};
pub use calls::inline_calls;
pub use rewriter::{Edit, Rewriter, Rules, is_identity, rewrite, rewrite_in};
