fn main() -> std::process::ExitCode {
    reachlab::Lab::new().main()
}
