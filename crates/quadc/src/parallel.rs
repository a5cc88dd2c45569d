//! Shares a list of jobs among the processor's cores.

use std::sync::atomic::{AtomicUsize, Ordering};

/// Calls `work` once for each index below `count`, starting the lower ones first.
///
/// Each thread gets a state of its own from `start`. The calling thread is one of them.
pub fn for_each<State: Send>(count: usize, start: impl Fn() -> State, work: impl Fn(&State, usize) + Sync) {
    let next = AtomicUsize::new(0);
    let drain = |state: State| {
        let jobs = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        jobs.take_while(|&job| job < count).for_each(|job| work(&state, job));
    };
    std::thread::scope(|scope| {
        for _ in 1..cores().min(count) {
            let state = start();
            // If there is no thread to be had, the others do its share.
            _ = std::thread::Builder::new().stack_size(8 << 20).spawn_scoped(scope, || drain(state));
        }
        drain(start());
    });
}

fn cores() -> usize {
    static CORES: std::sync::OnceLock<usize> = std::sync::OnceLock::new();
    *CORES.get_or_init(|| std::thread::available_parallelism().map_or(1, usize::from))
}
