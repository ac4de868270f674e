//! A campaign's place in a results folder, which it may share with other campaigns and shards.

use std::collections::{HashMap, HashSet};
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use super::folder::{
    EARLIER, cannot_hold, entries, folded, is_locked, is_run_folder, numbered, spare_place,
    take_turn, write_atomically,
};
use super::manifest::{self, Entry, Manifest, SUFFIX};
use super::plan::Plan;
use super::results::Results;
use super::shard::Shard;
use super::versioned_json::{self, FORMAT};
use crate::text::{Diagnostic, file_name};

/// What a results folder holds besides campaigns and their runs.
const RESERVED: [&str; 4] = [EARLIER, "README.txt", "junit.xml", "report.html"];
/// It leaves room for a number and a suffix within the length of a safe name.
const MAX_STEM_BYTES: usize = 100;

/// One shard's manifest in a results folder. It holds a lock on that file for as long as it lives,
/// which tells any other tioco that the campaign is running.
pub(crate) struct CampaignStore {
    pub(super) root: PathBuf,
    pub(super) manifest: Manifest,
    /// Where the results of earlier campaigns with the same runs went.
    pub(crate) earlier: Vec<PathBuf>,
    _lock: File,
}

impl CampaignStore {
    /// Writes the plan's manifest and model copies into `root`. Any campaign that has some of the
    /// same runs, and is neither running nor a fellow shard, is first moved to `earlier`.
    ///
    /// With `resume`, it takes over such a campaign instead, if there is one, and puts its seeds
    /// into `plan`. That is an error if its files or options have changed.
    pub(crate) fn open(root: &Path, plan: &mut Plan, resume: bool) -> Result<Self, Diagnostic> {
        let _turn = take_turn(root)?;
        // What cannot be read is not known to be ours, so it stays where it is.
        let present =
            manifest::paths_in(root)?.into_iter().filter_map(|path| match Manifest::read(&path) {
                Ok(manifest) => Some(Ok((path, manifest))),
                Err(error) => resume.then_some(Err(error)),
            });
        let id = plan.id();
        let (mut rivals, mut others): (Vec<_>, Vec<_>) = present
            .collect::<Result<Vec<_>, _>>()?
            .into_iter()
            .partition(|(_, manifest)| is_rival(manifest, plan, &id));
        rivals.sort_by_key(|(_, it)| (it.id == id && it.shard == plan.shard, it.started.clone()));
        if let Some((path, manifest)) = rivals.pop_if(|_| resume) {
            check_resumable(&path, &manifest, plan).map_err(|error| error.in_file(&path))?;
            let seeds: HashMap<_, _> = manifest.runs.iter().map(|it| (&it.name, it.seed)).collect();
            for run in &mut plan.runs {
                run.seed = seeds.get(&run.name).copied().unwrap_or(run.seed);
            }
            return Self::hold(root, &path, manifest, Vec::new());
        }

        others.extend(rivals.extract_if(.., |(path, _)| is_locked(path)));
        let earlier = set_aside(root, rivals).map_err(cannot_hold(root))?;
        let mut names = Names::besides(root, &others)?;
        let manifest = describe(plan, &mut names);
        for (suite, text) in &plan.models {
            write_atomically(&root.join(&manifest.models[suite]), text)?;
        }
        let path = root.join(names.take(&label(plan), SUFFIX));
        versioned_json::write_json(&path, &manifest)?;
        Self::hold(root, &path, manifest, earlier)
    }

    fn hold(
        root: &Path,
        path: &Path,
        manifest: Manifest,
        earlier: Vec<PathBuf>,
    ) -> Result<Self, Diagnostic> {
        // NFS grants the lock only on a file that is open for writing.
        let lock = File::options().read(true).write(true).open(path);
        let _lock = lock.and_then(|file| file.lock().map(|()| file)).map_err(cannot_hold(root))?;
        Ok(Self { root: root.to_owned(), manifest, earlier, _lock })
    }

    /// This shard's runs, as they stand on disk.
    pub(crate) fn results(&self) -> Results {
        Results::of_shard(&self.root, &self.manifest)
    }
}

/// Whether `manifest` has some of the plan's runs, other than as a fellow shard.
fn is_rival(manifest: &Manifest, plan: &Plan, id: &str) -> bool {
    let is_fellow = manifest.id == id
        && manifest.shard.count == plan.shard.count
        && manifest.shard != plan.shard;
    let names: HashSet<&str> = plan.names().into_iter().collect();
    !is_fellow && manifest.runs.iter().any(|run| names.contains(run.name.as_str()))
}

fn check_resumable(path: &Path, manifest: &Manifest, plan: &Plan) -> Result<(), Diagnostic> {
    let changed = plan.sources.iter().find(|source| !manifest.sources.contains(source));
    let options = manifest::differing(&manifest.options, &plan.options);
    let other_seed = plan.given_seed.and_then(|it| manifest.runs.iter().find(|run| run.seed != it));
    let cause = if is_locked(path) {
        return Err(Diagnostic::new("cannot resume: another tioco is running this campaign"));
    } else if let Some(source) = changed {
        format!("{} has changed", source.file)
    } else if manifest.id != plan.id() {
        "it had other runs: give the same files, --filter and --repeat".to_owned()
    } else if manifest.shard != plan.shard {
        format!("it was shard {}, not {}", manifest.shard, plan.shard)
    } else if !options.is_empty() {
        format!("these options differ: {options}")
    } else if let Some(run) = other_seed {
        format!("its seed was {}", run.seed)
    } else {
        return Ok(());
    };
    let advice = "without --resume it starts afresh, and these results are kept in `earlier`";
    Err(Diagnostic::new(format!("cannot resume: {cause}")).note(advice))
}

/// Moves each campaign, with all its shards, to a results folder of its own.
fn set_aside(root: &Path, campaigns: Vec<(PathBuf, Manifest)>) -> io::Result<Vec<PathBuf>> {
    let mut places: Vec<(String, PathBuf)> = Vec::new();
    for (path, manifest) in campaigns {
        let known = places.iter().find(|(id, _)| *id == manifest.id).map(|(_, it)| it.clone());
        let place = known.map_or_else(|| spare_place(root, &stem(&manifest.name)), Ok)?;
        fs::create_dir_all(&place)?;
        // A run that never began has no folder, so one of that name is someone else's.
        let folders = manifest.runs.iter().filter_map(|run| run.folder.as_ref());
        let folders = folders.filter(|name| is_run_folder(&root.join(name)));
        for name in folders.chain(manifest.models.values().filter(|it| root.join(it).is_file())) {
            fs::rename(root.join(name), place.join(name))?;
        }
        fs::rename(&path, place.join(path.file_name().unwrap_or_default()))?;
        if places.iter().all(|(id, _)| *id != manifest.id) {
            places.push((manifest.id, place));
        }
    }
    Ok(places.into_iter().map(|(_, place)| place).collect())
}

fn label(plan: &Plan) -> String {
    match plan.shard {
        Shard::WHOLE => plan.name.clone(),
        Shard { index, count } => format!("{}.shard-{index}-of-{count}", plan.name),
    }
}

/// The manifest of `plan`, with its folders and files named from those still free in `names`.
fn describe(plan: &Plan, names: &mut Names) -> Manifest {
    let runs = plan.runs.iter().map(|run| Entry {
        name: run.name.clone(),
        suite: run.suite.clone(),
        seed: run.seed,
        shard: run.shard,
        // Every shard names every folder, so that their results can be copied into one place.
        folder: Some(names.take(&run.name, "")).filter(|_| run.shard == plan.shard.index),
    });
    let runs = runs.collect();
    let shard = label(plan).split_off(plan.name.len());
    let mut copy = |suite: &String, text: &str| {
        let ending = format!(".model.{}", crate::model::extension_for(text));
        (suite.clone(), names.take(&format!("{suite}{shard}"), &ending))
    };
    Manifest {
        format: FORMAT,
        name: plan.name.clone(),
        id: plan.id(),
        started: versioned_json::now(),
        shard: plan.shard,
        options: plan.options.clone(),
        sources: plan.sources.clone(),
        models: plan.models.iter().map(|(suite, text)| copy(suite, text)).collect(),
        runs,
    }
}

/// `name` as one harmless component of a path, which cannot be taken for a manifest's.
fn stem(name: &str) -> String {
    let mut stem = file_name(&name.replace('/', ".").replace('#', "-").replace(SUFFIX, "_"));
    while stem.len() > MAX_STEM_BYTES {
        stem.pop();
    }
    // Windows drops a final dot.
    stem.trim_end_matches('.').to_owned()
}

/// The names in a results folder that are in use or promised, whatever their letter case.
struct Names(HashSet<String>);

impl Names {
    fn besides(root: &Path, campaigns: &[(PathBuf, Manifest)]) -> Result<Self, Diagnostic> {
        let present = entries(root)?;
        let present = present.iter().filter_map(|path| path.file_name()?.to_str());
        let promised = campaigns.iter().flat_map(|(_, manifest)| manifest.belongings());
        Ok(Self(present.chain(promised).chain(RESERVED).map(folded).collect()))
    }

    /// Reserves and returns a free name: `name` with `suffix`, and with a number if it needs one.
    fn take(&mut self, name: &str, suffix: &str) -> String {
        let stem = stem(name);
        let mut names = numbered(&stem).map(|name| name + suffix);
        names.find(|name| self.0.insert(folded(name))).unwrap_or_default()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn any_names_get_harmless_folders_of_their_own(
            given in prop::collection::vec(r"[./\\aAß#\x00-]{0,4}|\PC{0,200}|EARLIER", 1..12),
        ) {
            let mut names = Names(RESERVED.map(folded).into());
            let mut seen = HashSet::from([EARLIER.to_owned()]);
            for folder in given.iter().map(|name| names.take(name, "")) {
                prop_assert_eq!(&file_name(&folder), &folder);
                prop_assert!(!folder.starts_with('.') && !folder.contains(['/', '\\']));
                prop_assert!(seen.insert(folder.to_lowercase()));
            }
        }
    }
}
