//! `trunkmeter`: stores call records, and serves the API and the dashboard.

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    trunkmeter::cli::main()
}
