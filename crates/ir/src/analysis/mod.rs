//! The analyses of a function's shape. Each is computed afresh, never patched.

mod cfg;
mod dominators;
mod live_range;
mod liveness;
mod loops;

pub use cfg::Cfg;
pub use dominators::Dominators;
pub use live_range::LiveRange;
pub use liveness::{Liveness, LivenessBuilder};
pub use loops::{Loop, LoopId, Loops};
