fn main() -> std::process::ExitCode {
    snaptree::run()
}
