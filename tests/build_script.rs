//! `build.rs`, in a small crate of its own, on a machine that has no Z3 yet.

mod common;

use std::fs;
use std::process::Command;

use common::{Output, Scratch, source};

#[test]
#[ignore = "needs pip and a package index"]
fn only_the_first_build_compiles_unless_z3_is_deleted() {
    let scratch = Scratch::new();
    let manifest = "[package]\nname = 'probe'\nedition = '2024'\n\
        [build-dependencies]\nsha2 = '0.11'\n[workspace]\n";
    scratch.write("Cargo.toml", manifest);
    scratch.write("src/main.rs", "fn main() {}");
    for file in ["build.rs", "Cargo.lock"] {
        fs::copy(source(file), scratch.path(file)).unwrap();
    }
    let compiles = || {
        let mut cargo = Command::new(env!("CARGO"));
        cargo.args(["run", "--offline", "--color", "never", "--target-dir", "target"]);
        cargo.current_dir(scratch.path("")).env("XDG_DATA_HOME", scratch.path("data"));
        let output = Output::from(cargo.env_remove("TIOCO_Z3_DIR").output().unwrap());
        output.exited(0).stderr.contains("Compiling probe")
    };
    assert_eq!([compiles(), compiles()], [true, false]);
    fs::remove_dir_all(scratch.path("data")).unwrap();
    assert_eq!([compiles(), compiles()], [true, false]);
}
