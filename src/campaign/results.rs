//! Results as plain values, read back from folders and merged.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::path::{Path, PathBuf};

use super::attempt::{Finished, model_in};
use super::folder::{EARLIER, subfolders};
use super::manifest::{self, Entry, Manifest};
use super::shard::Shard;
use super::walk_folder;
use crate::text::Diagnostic;

/// The runs of any number of campaigns, each in the order of its plan.
///
/// Loading never fails. What cannot be read goes into `errors`, and what did not run stays in the
/// list as missing, so a caller must check those and [`Results::is_complete`] before it calls
/// anything a pass.
#[derive(Debug, Default)]
pub(crate) struct Results {
    pub(crate) runs: Vec<RunResult>,
    /// The shards that left no manifest, each with the name of its campaign.
    pub(crate) missing_shards: Vec<(String, Shard)>,
    /// Files that could not be read.
    pub(crate) errors: Vec<Diagnostic>,
    pub(crate) warnings: Vec<Diagnostic>,
}

#[derive(Clone, Debug)]
pub(crate) struct RunResult {
    pub(crate) name: String,
    /// The name of its scenario, or of a test case that was given by itself.
    pub(crate) suite: String,
    /// The copy of the model from which the scenario generates its test cases.
    pub(crate) model: Option<PathBuf>,
    /// `None` if it did not finish, or its shard is missing.
    pub(crate) finished: Option<Finished>,
}

/// A manifest, and the folder in which it stands.
type Part = (PathBuf, Manifest);

impl Results {
    /// Merges the campaigns and the walks in `folders`, or below a folder that has no campaign itself.
    pub(crate) fn load(folders: &[PathBuf]) -> Self {
        let (mut results, mut seen) = (Self::default(), HashSet::new());
        let (mut campaigns, mut walks): (Vec<Vec<Part>>, _) = Default::default();
        for folder in folders {
            let mut parts = Vec::new();
            let mut paths = results.or_default(find_results(folder));
            paths.retain(|path| seen.insert(path.canonicalize().unwrap_or_else(|_| path.clone())));
            Vec::extend(&mut walks, paths.extract_if(.., |path| walk_folder::is_one(path)));
            for path in paths {
                let manifest = results.or_default(Manifest::read(&path).map(Some));
                parts.extend(path.parent().map(Path::to_owned).zip(manifest));
            }
            parts.sort_by(|(_, one), (_, other)| one.started.cmp(&other.started));
            for part in parts {
                match campaigns.iter_mut().find(|campaign| campaign[0].1.id == part.1.id) {
                    Some(campaign) => campaign.push(part),
                    None => campaigns.push(vec![part]),
                }
            }
        }
        campaigns.iter().for_each(|parts| results.add_campaign(parts));
        walks.iter().for_each(|folder: &PathBuf| results.add_walk(folder));
        results.tell_names_apart();
        results
    }

    /// The one run in a folder of `tioco walk`.
    pub(crate) fn of_walk(folder: &Path) -> Self {
        let mut results = Self::default();
        results.add_walk(folder);
        results
    }

    fn add_walk(&mut self, folder: &Path) {
        let run = walk_folder::read(folder, &mut self.warnings).map(|(name, finished)| {
            Some(RunResult { suite: name.clone(), name, model: Some(model_in(folder)), finished })
        });
        let run = self.or_default(run);
        self.runs.extend(run);
    }

    /// The runs of one manifest's own shard, as they stand on disk.
    pub(super) fn of_shard(root: &Path, manifest: &Manifest) -> Self {
        let mut results = Self::default();
        for entry in manifest.runs.iter().filter(|entry| entry.folder.is_some()) {
            let run = results.read_run(root, manifest, entry);
            results.runs.push(run);
        }
        results
    }

    pub(crate) fn missing_runs(&self) -> impl Iterator<Item = &RunResult> {
        self.runs.iter().filter(|run| run.finished.is_none())
    }

    pub(crate) fn is_complete(&self) -> bool {
        self.missing_runs().next().is_none() && self.missing_shards.is_empty()
    }

    /// The value that was read, or else a default, with the error noted.
    fn or_default<T: Default>(&mut self, read: Result<T, Diagnostic>) -> T {
        read.map_err(|error| self.errors.push(error)).unwrap_or_default()
    }

    fn read_run(&mut self, root: &Path, manifest: &Manifest, entry: &Entry) -> RunResult {
        let read = |folder| Finished::read(&root.join(folder), &entry.name);
        RunResult {
            name: entry.name.clone(),
            suite: entry.suite.clone(),
            model: manifest.models.get(&entry.suite).map(|file| root.join(file)),
            finished: self.or_default(entry.folder.as_ref().map_or(Ok(None), read)),
        }
    }

    /// Adds the runs of one campaign from its `parts`, of which there is at least one. A run that
    /// finished in several places is added several times, so that no FAIL hides behind a PASS.
    fn add_campaign(&mut self, parts: &[Part]) {
        let (root, first) = &parts[0];
        let mut found: HashMap<String, Vec<RunResult>> = HashMap::new();
        for (root, manifest) in parts {
            let shard = Self::of_shard(root, manifest);
            self.errors.extend(shard.errors);
            for run in shard.runs.into_iter().filter(|run| run.finished.is_some()) {
                found.entry(run.name.clone()).or_default().push(run);
            }
        }
        for entry in &first.runs {
            let runs = found.remove(&entry.name).unwrap_or_else(|| {
                vec![self.read_run(root, first, &Entry { folder: None, ..entry.clone() })]
            });
            self.runs.extend(runs);
        }
        self.runs.extend(found.into_iter().collect::<BTreeMap<_, _>>().into_values().flatten());

        let present: BTreeSet<Shard> = parts.iter().map(|(_, it)| it.shard).collect();
        let splits: BTreeSet<Shard> = present.iter().map(|it| Shard { index: 1, ..*it }).collect();
        let absent = splits.into_iter().flat_map(Shard::all).filter(|it| !present.contains(it));
        self.missing_shards.extend(absent.map(|shard| (first.name.clone(), shard)));
        let mut differing =
            parts.iter().map(|(_, it)| manifest::differing(&first.options, &it.options));
        if let Some(options) = differing.find(|options| !options.is_empty()) {
            let cause =
                format!("the parts of `{}` ran with different options: {options}", first.name);
            self.warnings.push(Diagnostic::new(cause));
        }
    }

    /// Makes the names of the runs unique: a second `a` becomes `a (2)`.
    fn tell_names_apart(&mut self) {
        let mut seen = HashSet::new();
        for run in &mut self.runs {
            let others = (2..).map(|count| format!("{} ({count})", run.name));
            let mut names = std::iter::once(run.name.clone()).chain(others);
            run.name = names.find(|name| seen.insert(name.clone())).unwrap_or_default();
        }
    }
}

/// The manifests of campaigns, and the folders of lone walks.
fn find_results(folder: &Path) -> Result<Vec<PathBuf>, Diagnostic> {
    fn search(folder: &Path) -> Result<Vec<PathBuf>, Diagnostic> {
        if walk_folder::is_one(folder) {
            return Ok(vec![folder.to_owned()]);
        }
        let mut paths = manifest::paths_in(folder)?;
        let has_campaigns = !paths.is_empty();
        for inner in subfolders(folder)?.iter().filter(|it| !it.ends_with(EARLIER)) {
            if !has_campaigns || walk_folder::is_one(inner) {
                paths.extend(search(inner)?);
            }
        }
        Ok(paths)
    }
    let none = || {
        Diagnostic::new(
            "there are no results of `tioco run` or `tioco walk` in or below this folder",
        )
    };
    Some(search(folder)?).filter(|it| !it.is_empty()).ok_or_else(|| none().in_file(folder))
}
