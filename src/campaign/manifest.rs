//! The file that says what a campaign set out to run, and where its results go.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::digest::fingerprint;
use super::folder::entries;
use super::shard::Shard;
use super::versioned_json::read_versioned;
use crate::text::{Diagnostic, file_name};

pub(super) const SUFFIX: &str = ".campaign.json";

/// The content of a `NAME.campaign.json`, which each shard writes before its first run.
///
/// It lists the runs of every shard, so that one manifest is enough to tell which results are
/// missing.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Manifest {
    pub(super) format: u64,
    pub(super) name: String,
    /// A fingerprint of the runs' names and the sources, which the shards of one campaign share.
    pub(super) id: String,
    pub(super) started: String,
    pub(super) shard: Shard,
    /// The options that bear on verdicts, by their flags. Resuming requires the same ones.
    pub(super) options: BTreeMap<String, String>,
    pub(super) sources: Vec<SourceRecord>,
    /// The file name of the copy of each scenario's model, by the scenario's name.
    pub(super) models: BTreeMap<String, String>,
    /// The runs of every shard, in the order of the plan.
    pub(super) runs: Vec<Entry>,
}

/// A file that a campaign was made from.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct SourceRecord {
    pub(super) file: String,
    pub(super) digest: String,
}

impl SourceRecord {
    /// Records the file's name and a digest of its lines. Its folder and its line endings are left
    /// out, since they may differ from one machine to the next.
    pub(super) fn new(path: &Path, text: &str) -> Self {
        let file = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        Self { file, digest: fingerprint(text.lines()) }
    }
}

/// One planned run, as a manifest records it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Entry {
    pub(super) name: String,
    pub(super) suite: String,
    /// The campaign's seed, from which those of its attempts derive.
    pub(super) seed: u64,
    pub(super) shard: usize,
    /// The name of the run's folder. Only the runs of this manifest's own shard have one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) folder: Option<String>,
}

impl Manifest {
    /// Reads a manifest, and refuses one whose files or folders would lie outside its own folder.
    pub(super) fn read(path: &Path) -> Result<Self, Diagnostic> {
        let manifest: Self = read_versioned(path)?;
        let stray = manifest.belongings().find(|name| file_name(name) != *name).map(str::to_owned);
        match stray {
            Some(name) => {
                Err(Diagnostic::new(format!("`{name}` is not a plain name")).in_file(path))
            }
            None => Ok(manifest),
        }
    }

    /// The names of the campaign's run folders and model copies, which stand beside the manifest.
    pub(super) fn belongings(&self) -> impl Iterator<Item = &str> {
        let folders = self.runs.iter().filter_map(|run| run.folder.as_ref());
        folders.chain(self.models.values()).map(String::as_str)
    }
}

/// The names of the options that differ between the two, joined by commas.
pub(super) fn differing(
    one: &BTreeMap<String, String>,
    other: &BTreeMap<String, String>,
) -> String {
    let names: BTreeSet<&String> = one.keys().chain(other.keys()).collect();
    let names = names.into_iter().filter(|name| one.get(*name) != other.get(*name));
    names.map(String::as_str).collect::<Vec<_>>().join(", ")
}

pub(super) fn paths_in(folder: &Path) -> Result<Vec<PathBuf>, Diagnostic> {
    let mut paths = entries(folder)?;
    paths.retain(|path| path.to_string_lossy().ends_with(SUFFIX));
    Ok(paths)
}
