//! Each model, with the transitions that the runs took.

use std::collections::{BTreeMap, HashSet};
use std::path::{Path, PathBuf};

use super::text::{Complaint, complaint, line};
use crate::campaign::{Results, RunResult};
use crate::draw::{self, Tone};
use crate::model::Model;
use crate::testcase::Verdict;
use crate::text::{Diagnostic, counted, read_file};
use crate::trace::TraceReader;

const MAX_MODELS: usize = 20;
/// The most characters in one list of transitions.
const MAX_LIST: usize = 2000;

/// What the page says of one model: which of its transitions the runs took, and a drawing.
pub(super) struct Coverage {
    pub(super) suite: String,
    /// Empty if the model cannot be read.
    pub(super) headline: String,
    /// The class, the meaning and the transitions of each colour that occurs.
    pub(super) groups: Vec<(&'static str, &'static str, String)>,
    /// The drawing's markup, or why there is none.
    pub(super) svg: Result<String, Complaint>,
}

/// The coverage of each model, and how many models are left out.
pub(super) fn of_models(results: &Results, folder: &Path) -> (Vec<Coverage>, usize) {
    let mut copies: BTreeMap<(&str, &Path), Vec<&RunResult>> = BTreeMap::new();
    for run in &results.runs {
        if let Some(model) = &run.model {
            copies.entry((&run.suite, model)).or_default().push(run);
        }
    }
    // Each shard has its own copy of the same model.
    let mut models: BTreeMap<_, (&Path, Vec<&RunResult>)> = BTreeMap::new();
    for ((suite, path), runs) in copies {
        let text = read_file(path).map_err(|error| complaint(&error, folder));
        models.entry((suite, text)).or_insert((path, Vec::new())).1.extend(runs);
    }
    let left_out = models.len().saturating_sub(MAX_MODELS);
    let shown = models.into_iter().take(MAX_MODELS).map(|((suite, text), (path, runs))| {
        let unusable = |error: Diagnostic| complaint(&error.in_file(path), folder);
        let suite = line(suite, 200);
        match text.and_then(|text| Model::from_xlia(&text).map_err(unusable)) {
            Ok(model) => coverage(suite, model, &runs, unusable),
            Err(why) => Coverage { suite, headline: String::new(), groups: vec![], svg: Err(why) },
        }
    });
    (shown.collect(), left_out)
}

fn coverage(
    suite: String,
    model: Model,
    runs: &[&RunResult],
    unusable: impl Fn(Diagnostic) -> Complaint,
) -> Coverage {
    let finished = runs.iter().filter_map(|run| run.finished.as_ref());
    let attempts: Vec<_> = finished.flat_map(|it| it.earlier.iter().chain([&it.last])).collect();
    let taken = |in_a_pass: bool| -> HashSet<&str> {
        let outcomes = attempts.iter().map(|it| &it.outcome);
        let outcomes = outcomes.filter(|it| (it.verdict == Verdict::Pass) == in_a_pass);
        outcomes.flat_map(|it| &it.covered).map(String::as_str).collect()
    };
    let (passed, touched) = (taken(true), taken(false));
    let figures =
        attempts.iter().flat_map(|it| &it.outcome.criteria).filter(|it| it.name == "transitions");
    let dead: HashSet<&String> = figures.flat_map(|it| &it.unreachable_names).collect();
    let tone = |name: &str| match (passed.contains(name), touched.contains(name)) {
        (true, _) => Tone::Good,
        (false, true) => Tone::Doubtful,
        (false, false) => Tone::Untouched,
    };
    let model = as_tested(model, attempts.iter().map(|it| it.trace()));
    let network = &model.network;
    let is_dead =
        |edge| dead.contains(&network.full_name(edge)) || dead.contains(&network.short_name(edge));
    let names = |wanted: (Tone, bool)| -> Vec<String> {
        let standing = |edge| match tone(&network.full_name(edge)) {
            Tone::Untouched => (Tone::Untouched, is_dead(edge)),
            taken => (taken, false),
        };
        let indices = network.edges.indices().filter(|it| standing(*it) == wanted);
        indices.map(|it| network.short_name(it)).collect()
    };
    let groups = [
        ("PASS", "taken in a run that passed", (Tone::Good, false)),
        ("INCONCLUSIVE", "taken only in runs that did not pass", (Tone::Doubtful, false)),
        ("MISSING", "never taken", (Tone::Untouched, false)),
        ("MISSING", "proved to be unreachable", (Tone::Untouched, true)),
    ];
    let groups =
        groups.map(|(class, meaning, it)| (class, meaning, line(&names(it).join(", "), MAX_LIST)));
    let total = counted(network.edges.len(), "transition");
    Coverage {
        suite,
        headline: format!("{} of {total} covered by a PASS", names((Tone::Good, false)).len()),
        groups: groups.into_iter().filter(|(.., names)| !names.is_empty()).collect(),
        svg: draw::of_model(&model, Some(&tone)).to_svg().map_err(unusable),
    }
}

/// `model` with the uncontrollable inputs that the first readable recording of `traces` names. The
/// model's own text does not say which those are.
pub(super) fn as_tested(model: Model, traces: impl IntoIterator<Item = PathBuf>) -> Model {
    let header = |it: PathBuf| TraceReader::open(&it, &model.network.ports).ok()?.header;
    let ports = traces.into_iter().find_map(header).unwrap_or_default().uncontrollable;
    model.clone().with_uncontrollable(ports).unwrap_or(model)
}
