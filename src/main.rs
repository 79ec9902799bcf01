//! The `heddle` command. It lives in the library, beside the file layer that it shares.

fn main() -> std::process::ExitCode {
    heddle::command()
}
