/// Tuning makes millions of small allocations, on which the system's allocator spends much of a
/// run.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    foldwise::main()
}
