fn main() -> std::process::ExitCode {
    foldwise::main()
}
