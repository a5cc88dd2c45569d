//! The `quadc` command.

/// A compiler makes many small allocations, and this allocator is quicker at those than the system's.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    quadc::Cli::new().main()
}
