//! The `quadc` command.

/// A compiler makes many small allocations, and this allocator is quicker at those than the system's.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[allow(unsafe_code)]
fn main() {
    let status = quadc::Cli::new().status();
    // The allocator's exit handler hands its pages back one by one, which takes a tenth of a small program's time.
    // SAFETY: every command has flushed its output and closed its files, and nothing else needs a handler to run.
    unsafe { libc::_exit(status.into()) }
}
