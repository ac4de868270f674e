//! What the integration tests share.
#![allow(dead_code, reason = "each test program uses a part")]

pub mod live;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::Value;
use tempfile::TempDir;

pub const TIOCO: &str = env!("CARGO_BIN_EXE_tioco");

/// A file of the repository.
pub fn source(path: &str) -> String {
    format!("{}/{path}", env!("CARGO_MANIFEST_DIR"))
}

pub fn corpus() -> PathBuf {
    let folder = std::env::var_os("TIOCO_CORPUS").expect("TIOCO_CORPUS names the corpus");
    Path::new(&folder).canonicalize().expect("TIOCO_CORPUS is a folder")
}

/// The corpus's folders that have a model, a purpose and cases.
pub fn corpus_folders() -> Vec<PathBuf> {
    let entries = fs::read_dir(corpus()).unwrap().map(|entry| entry.unwrap().path());
    let mut folders: Vec<PathBuf> = entries.filter(|it| it.join("cases.jsonl").exists()).collect();
    folders.sort();
    assert!(!folders.is_empty());
    folders
}

pub fn read_json(path: impl AsRef<Path>) -> Value {
    serde_json::from_str(&fs::read_to_string(path).unwrap()).unwrap()
}

pub fn json_lines(text: &str) -> Vec<Value> {
    text.lines()
        .map(|line| serde_json::from_str(line).unwrap_or_else(|_| panic!("{line}")))
        .collect()
}

/// A folder to run the command in.
pub struct Scratch(TempDir);

#[derive(Debug)]
pub struct Output {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl From<std::process::Output> for Output {
    fn from(output: std::process::Output) -> Self {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self {
            code: output.status.code(),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        }
    }
}

impl Output {
    /// The one result that `--json` printed.
    pub fn result(&self) -> Value {
        let mut lines = json_lines(&self.stdout);
        assert_eq!(lines.len(), 1, "{self:?}");
        lines.remove(0)
    }

    pub fn verdicts(&self) -> Vec<String> {
        json_lines(&self.stdout)
            .iter()
            .map(|it| it["verdict"].as_str().unwrap().to_owned())
            .collect()
    }

    #[track_caller]
    pub fn exited(self, code: i32) -> Self {
        assert_eq!(self.code, Some(code), "\n{}\n{}", self.stdout, self.stderr);
        self
    }
}

impl Scratch {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(TIOCO);
        command
            .args(arguments)
            .current_dir(self.0.path())
            .env_remove("RUST_LOG")
            .env_remove("CLICOLOR_FORCE");
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub fn tioco(&self, arguments: &[&str]) -> Output {
        self.command(arguments).output().unwrap().into()
    }
}
