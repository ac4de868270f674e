//! `tioco init`: writes the starter scenario, and overwrites nothing.

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};

use clap::Args;

use crate::report::Console;
use crate::text::{Diagnostic, printable};

const EXAMPLES: &str = "Examples:
  tioco init tank && tioco run tank";

const FILES: [(&str, &str); 3] = [
    ("scenario.toml", include_str!("starter/scenario.toml")),
    ("model.xlia", include_str!("starter/model.xlia")),
    ("system.sh", include_str!("starter/system.sh")),
];

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Arguments {
    /// The folder for the scenario, its model and a small system to test
    #[arg(value_name = "DIR", default_value = ".")]
    folder: PathBuf,
}

pub(super) fn execute(arguments: &Arguments, console: &mut Console) -> Result<(), Diagnostic> {
    let folder = &arguments.folder;
    let files = FILES.map(|(name, content)| (folder.join(name), content));
    if let Some((path, _)) = files.iter().find(|(path, _)| path.symlink_metadata().is_ok()) {
        let error = Diagnostic::new("it exists, so nothing was written").in_file(path);
        return Err(error.note("name a new folder: tioco init DIR"));
    }
    let failed =
        |path: &Path, error| Diagnostic::new(format!("cannot be written: {error}")).in_file(path);
    fs::create_dir_all(folder).map_err(|error| failed(folder, error))?;
    for (path, content) in &files {
        let written = File::create_new(path).and_then(|mut it| it.write_all(content.as_bytes()));
        written.map_err(|error| failed(path, error))?;
        console.say(format_args!("wrote {}", printable(&path.to_string_lossy())));
    }
    let folder = printable(&shlex::try_quote(&folder.to_string_lossy()).unwrap_or_default());
    console.say(format_args!("\nTest the system:  tioco run {folder}"));
    console.say(format_args!("See it fail:      tioco run {folder} --set capacity=0"));
    Ok(())
}
