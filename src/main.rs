fn main() -> std::process::ExitCode {
    reachlab::main()
}
