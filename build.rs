//! Provides libz3: the pinned official wheel, or the folder that `TIOCO_Z3_DIR` names.
//!
//! Distribution packages are too old for the `z3` crate, and building Z3 from source needs a newer
//! toolchain than many machines have. One pinned solver also makes a seed mean the same everywhere.

use std::env;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};
use std::time::{Duration, UNIX_EPOCH};

use sha2::{Digest, Sha256};

const VERSION: &str = "5.4.1.0";

/// Target OS, target architecture, the wheel's platform tag, and its SHA-256.
const WHEELS: &[(&str, &str, &str, &str)] = &[
    (
        "linux",
        "x86_64",
        "manylinux_2_27_x86_64",
        "e680ce083683abca5d07c3e55c2f620ff9a29cb91c548eeeea27ae29e8060522",
    ),
    (
        "linux",
        "aarch64",
        "manylinux_2_38_aarch64",
        "f056cb9714bb7c56ad7d25d86786b5a42c8a3c80e68b11f39af5f469b5366395",
    ),
    (
        "macos",
        "aarch64",
        "macosx_13_0_arm64",
        "9518a4cb03f49a38d4b1895b80910a12e0b0d144300472b95562426657396e01",
    ),
    (
        "macos",
        "x86_64",
        "macosx_13_0_x86_64",
        "c9f20b69171ea0cf0d693b91bf6a13ec595a3aed107dd9d8c55e8e08b7125ebc",
    ),
];

fn main() -> ExitCode {
    println!("cargo:rerun-if-changed=build.rs");
    println!("cargo:rerun-if-env-changed=TIOCO_Z3_DIR");
    println!("cargo:rerun-if-env-changed=DOCS_RS");
    if env::var_os("DOCS_RS").is_some() {
        return ExitCode::SUCCESS;
    }
    let found = match env::var_os("TIOCO_Z3_DIR").filter(|dir| !dir.is_empty()) {
        Some(dir) => users_own(Path::new(&dir)),
        None => pinned(),
    };
    match found.and_then(|dir| link(&dir)) {
        Ok(()) => ExitCode::SUCCESS,
        Err(cause) => {
            eprintln!(
                "tioco needs Z3 {VERSION}, and could not get it: {cause}\n\n\
                 Do one of these, then build again:\n\
                 - install Python 3 with pip (Debian: apt-get install python3-pip), \
                 with access to a package index;\n\
                 - offline: copy the z3-solver {VERSION} wheel into a folder, \
                 and set PIP_NO_INDEX=1 and PIP_FIND_LINKS to that folder;\n\
                 - set TIOCO_Z3_DIR to a folder that holds your own {}, version 5.3 or later.",
                library_name()
            );
            ExitCode::FAILURE
        }
    }
}

fn target(key: &str) -> String {
    env::var(format!("CARGO_CFG_TARGET_{key}")).unwrap_or_default()
}

fn library_name() -> &'static str {
    match target("OS").as_str() {
        "macos" => "libz3.dylib",
        _ => "libz3.so",
    }
}

fn link(dir: &Path) -> Result<(), String> {
    let library = dir.join(library_name());
    println!("cargo:rerun-if-changed={}", library.display());
    println!("cargo:rustc-link-search=native={}", dir.display());
    // The first rpath finds the copy in a relocatable archive, whose script reads the variable.
    let origin = if target("OS") == "macos" { "@executable_path" } else { "$ORIGIN" };
    println!("cargo:rustc-link-arg=-Wl,-rpath,{origin}/../lib/tioco");
    println!("cargo:rustc-link-arg=-Wl,-rpath,{}", dir.display());
    println!("cargo:rustc-env=TIOCO_Z3_LINKED={}", dir.display());

    // An rpath does not reach the crates that depend on this one. Cargo does put search paths under
    // its target folder on the loader's path, so links there let their `cargo test` find Z3.
    let out = PathBuf::from(env::var_os("OUT_DIR").ok_or("OUT_DIR is not set")?);
    let entries = fs::read_dir(dir).map_err(|error| format!("{}: {error}", dir.display()))?;
    for entry in entries.flatten() {
        if entry.file_name().to_string_lossy().starts_with("libz3.") {
            let alias = out.join(entry.file_name());
            let _ = fs::remove_file(&alias);
            std::os::unix::fs::symlink(entry.path(), &alias)
                .map_err(|error| format!("{}: {error}", alias.display()))?;
        }
    }
    println!("cargo:rustc-link-search=native={}", out.display());
    Ok(())
}

fn users_own(dir: &Path) -> Result<PathBuf, String> {
    match dir.canonicalize() {
        Ok(dir) if dir.join(library_name()).is_file() => Ok(dir),
        _ => Err(format!("TIOCO_Z3_DIR is {}, which holds no {}", dir.display(), library_name())),
    }
}

/// The wheel's library, kept in a per-user folder because `cargo install` deletes its build folder.
fn pinned() -> Result<PathBuf, String> {
    let (os, arch) = (target("OS"), target("ARCH"));
    let &(_, _, platform, hash) = WHEELS
        .iter()
        .find(|wheel| wheel.0 == os && wheel.1 == arch)
        .ok_or_else(|| format!("no wheel is pinned for {arch} {os}"))?;
    let home = data_home()?.join("tioco");
    let dir = home.join(format!("z3-{VERSION}-{platform}"));
    if dir.join(library_name()).is_file() {
        return Ok(dir);
    }

    let scratch = home.join(format!("download-{}", std::process::id()));
    let fetched = fetch(platform, hash, &scratch).and_then(|unpacked| {
        // An empty or damaged folder gives way; a complete one, from a build beside ours, stays.
        if !dir.join(library_name()).is_file() {
            let _ = fs::remove_dir_all(&dir);
        }
        match fs::rename(unpacked, &dir) {
            Err(error) if !dir.join(library_name()).is_file() => {
                Err(format!("{}: {error}", dir.display()))
            }
            _ => Ok(dir),
        }
    });
    let _ = fs::remove_dir_all(&scratch);
    fetched
}

fn data_home() -> Result<PathBuf, String> {
    let absolute = |name| env::var_os(name).map(PathBuf::from).filter(|dir| dir.is_absolute());
    absolute("XDG_DATA_HOME")
        .or_else(|| absolute("HOME").map(|home| home.join(".local/share")))
        .ok_or_else(|| "neither XDG_DATA_HOME nor HOME is set".to_owned())
}

fn fetch(platform: &str, hash: &str, scratch: &Path) -> Result<PathBuf, String> {
    fs::create_dir_all(scratch).map_err(|error| format!("{}: {error}", scratch.display()))?;
    run(Command::new("python3")
        .args(["-m", "pip", "download", "--quiet", "--no-deps", "--no-input"])
        .args(["--retries", "2", "--only-binary=:all:", "--platform", platform, "--dest"])
        .arg(scratch)
        .arg(format!("z3-solver=={VERSION}")))?;

    let wheel = scratch.join(format!("z3_solver-{VERSION}-py3-none-{platform}.whl"));
    let bytes = fs::read(&wheel).map_err(|error| format!("{}: {error}", wheel.display()))?;
    let actual: String = Sha256::digest(&bytes).iter().map(|byte| format!("{byte:02x}")).collect();
    if actual != hash {
        return Err(format!("the wheel's SHA-256 is {actual}, not {hash}"));
    }
    run(Command::new("python3").args(["-m", "zipfile", "-e"]).arg(&wheel).arg(scratch))?;
    let unpacked = scratch.join("z3/lib");
    backdate(&unpacked.join(library_name()))?;
    Ok(unpacked)
}

/// Cargo watches the library, so that it is fetched again if it is deleted. But Cargo takes a file
/// that is newer than this script's start for a change, and would compile everything again.
fn backdate(file: &Path) -> Result<(), String> {
    let long_ago = UNIX_EPOCH + Duration::from_secs(1_000_000_000);
    let opened = fs::File::options().write(true).open(file);
    opened
        .and_then(|it| it.set_modified(long_ago))
        .map_err(|error| format!("{}: {error}", file.display()))
}

fn run(command: &mut Command) -> Result<(), String> {
    let output = command.output().map_err(|error| format!("cannot run python3: {error}"))?;
    if output.status.success() {
        return Ok(());
    }
    Err(format!("{command:?} failed:\n{}", String::from_utf8_lossy(&output.stderr).trim_end()))
}
