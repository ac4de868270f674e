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

/// One of Z3's official wheels.
struct Wheel {
    os: &'static str,
    arch: &'static str,
    /// The platform tag in the wheel's name.
    platform: &'static str,
    /// The oldest glibc that can load the library, as major and minor version.
    glibc: Option<(u32, u32)>,
    sha256: &'static str,
}

const WHEELS: &[Wheel] = &[
    Wheel {
        os: "linux",
        arch: "x86_64",
        platform: "manylinux_2_27_x86_64",
        glibc: Some((2, 27)),
        sha256: "e680ce083683abca5d07c3e55c2f620ff9a29cb91c548eeeea27ae29e8060522",
    },
    Wheel {
        os: "linux",
        arch: "aarch64",
        platform: "manylinux_2_38_aarch64",
        glibc: Some((2, 38)),
        sha256: "f056cb9714bb7c56ad7d25d86786b5a42c8a3c80e68b11f39af5f469b5366395",
    },
    Wheel {
        os: "macos",
        arch: "aarch64",
        platform: "macosx_13_0_arm64",
        glibc: None,
        sha256: "9518a4cb03f49a38d4b1895b80910a12e0b0d144300472b95562426657396e01",
    },
    Wheel {
        os: "macos",
        arch: "x86_64",
        platform: "macosx_13_0_x86_64",
        glibc: None,
        sha256: "c9f20b69171ea0cf0d693b91bf6a13ec595a3aed107dd9d8c55e8e08b7125ebc",
    },
];

/// Why there is no Z3 to link with. The two causes have different remedies.
enum Failure {
    /// No official wheel runs on the target.
    Unsupported(String),
    /// The library could not be fetched, found or stored.
    Unavailable(String),
}

fn main() -> ExitCode {
    println!("cargo:rerun-if-changed=build.rs");
    println!("cargo:rerun-if-env-changed=TIOCO_Z3_DIR");
    println!("cargo:rerun-if-env-changed=DOCS_RS");
    if env::var_os("DOCS_RS").is_some() {
        return ExitCode::SUCCESS;
    }
    let Err(failure) = provide() else { return ExitCode::SUCCESS };
    let own = format!(
        "set TIOCO_Z3_DIR to a folder that holds your own {}, version 5.3 or later",
        library_name()
    );
    match failure {
        Failure::Unsupported(cause) => eprintln!(
            "tioco needs Z3 {VERSION}, and {cause}.\n\n\
             Do one of these, then build again:\n\
             - build on a system that Z3 has a wheel for, such as Debian 13 or Ubuntu 24.04 \
             on x86-64 or ARM64;\n\
             - {own}."
        ),
        Failure::Unavailable(cause) => eprintln!(
            "tioco needs Z3 {VERSION}, and could not get it: {cause}\n\n\
             Do one of these, then build again:\n\
             - install Python 3 with pip (Debian: apt-get install python3-pip), \
             with access to a package index;\n\
             - offline: copy the z3-solver {VERSION} wheel into a folder, \
             and set PIP_NO_INDEX=1 and PIP_FIND_LINKS to that folder;\n\
             - {own}."
        ),
    }
    ExitCode::FAILURE
}

fn provide() -> Result<(), Failure> {
    let found = match env::var_os("TIOCO_Z3_DIR").filter(|dir| !dir.is_empty()) {
        Some(dir) => users_own(Path::new(&dir)),
        None => pinned(wheel_for_target().map_err(Failure::Unsupported)?),
    };
    found.and_then(|dir| link(&dir)).map_err(Failure::Unavailable)
}

/// Chooses the wheel. A C library that cannot load it is refused here, because the linker would
/// only list missing symbols, and only after everything has been compiled.
fn wheel_for_target() -> Result<&'static Wheel, String> {
    let (os, arch) = (target("OS"), target("ARCH"));
    let wheel = WHEELS
        .iter()
        .find(|wheel| wheel.os == os && wheel.arch == arch)
        .ok_or_else(|| format!("no wheel of it is pinned for {arch} {os}"))?;
    let Some(floor) = wheel.glibc else { return Ok(wheel) };

    let needs = format!("its wheel for {arch} Linux needs glibc {}.{} or later", floor.0, floor.1);
    let c_library = target("ENV");
    if c_library != "gnu" {
        return Err(format!("{needs}, but the target's C library is {c_library}"));
    }
    match target_glibc() {
        Some((major, minor)) if (major, minor) < floor => {
            return Err(format!("{needs}, but this machine has glibc {major}.{minor}"));
        }
        Some(_) => {}
        None => println!("cargo:warning=tioco uses Z3, and {needs}: check that the target has it"),
    }
    Ok(wheel)
}

/// The version of the target's glibc, which is known only if the target is this machine.
fn target_glibc() -> Option<(u32, u32)> {
    if env::var_os("HOST") != env::var_os("TARGET") {
        return None;
    }
    let output = Command::new("getconf").arg("GNU_LIBC_VERSION").output().ok()?;
    let answer = String::from_utf8(output.stdout).ok()?;
    let mut numbers = answer.trim().strip_prefix("glibc ")?.split('.').map(str::parse);
    Some((numbers.next()?.ok()?, numbers.next()?.ok()?))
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
    // The first rpath finds the copy of Z3 in an archive or a wheel, and the second this machine's.
    // The scripts in `packaging` read both from the executable. The folder is not under `lib`,
    // because `pip install --target` drops what a wheel puts there.
    let origin = if target("OS") == "macos" { "@executable_path" } else { "$ORIGIN" };
    println!("cargo:rustc-link-arg=-Wl,-rpath,{origin}/../libexec/tioco");
    println!("cargo:rustc-link-arg=-Wl,-rpath,{}", dir.display());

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
fn pinned(wheel: &Wheel) -> Result<PathBuf, String> {
    let home = data_home()?.join("tioco");
    // `packaging/wheel.py` reads the platform tag from this name.
    let dir = home.join(format!("z3-{VERSION}-{}", wheel.platform));
    if dir.join(library_name()).is_file() {
        return Ok(dir);
    }

    let scratch = home.join(format!("download-{}", std::process::id()));
    let fetched = fetch(wheel.platform, wheel.sha256, &scratch).and_then(|unpacked| {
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
