//! The parts of the page that need a run's files to be read: its diagram and its stderr. That is
//! slow, so only a limited number of runs get them.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::coverage::as_tested;
use super::diagram::Diagram;
use super::result_class::ResultClass;
use super::text::{Complaint, complaint, line};
use crate::campaign::{Finished, RunResult};
use crate::executor::{Outcome, Specification, review};
use crate::model::Model;
use crate::testcase::{TestCase, Verdict};
use crate::text::{Diagnostic, read_file};

const MAX_DIAGRAMS: usize = 100;
/// The steps of one diagram: the last ones, since they led to the verdict.
const MAX_STEPS: usize = 40;
/// The time allowed for judging all the recordings again.
const PATIENCE: Duration = Duration::from_secs(20);
const MAX_PROCESSES: usize = 10;
const TAIL_LINES: usize = 15;
const TAIL_BYTES: u64 = 4096;

pub(super) struct Evidence {
    /// The run's diagram, or why there is none.
    pub(super) diagram: Result<Diagram, Complaint>,
    /// The diagram of the short run to which a failed walk was shrunk.
    pub(super) short: Option<Result<Diagram, Complaint>>,
    /// The name of each file, with its last lines.
    pub(super) stderr: Vec<(String, String)>,
}

/// The test cases and the models read so far, with their purposes, by their text: repeats share one.
type Cases = HashMap<String, (Specification, Vec<String>)>;

/// For each of `runs`, its evidence, unless that is left out.
pub(super) fn gather(runs: &[(&RunResult, &Finished)], folder: &Path) -> Vec<Option<Evidence>> {
    let (mut cases, deadline) = (Cases::new(), Instant::now() + PATIENCE);
    let mut gathered: Vec<_> = runs.iter().map(|_| None).collect();
    let chosen = by_interest(runs).into_iter().take(MAX_DIAGRAMS);
    for index in chosen.take_while(|_| Instant::now() < deadline) {
        let attempt = &runs[index].1.last;
        let mut draw =
            |run| diagram(run, &mut cases, deadline).map_err(|it| complaint(&it, folder));
        let short = attempt.short_run().map(&mut draw);
        let diagram = draw((attempt.specification(), attempt.trace(), &attempt.outcome));
        let has_passed = attempt.outcome.verdict == Verdict::Pass;
        let stderr = if has_passed { Vec::new() } else { stderr(&attempt.folder) };
        gathered[index] = Some(Evidence { diagram, short, stderr });
    }
    gathered
}

/// The indices of `runs`, in the order in which they get evidence. Passes come last, and a
/// purpose's repeats with one verdict do not crowd out another purpose.
fn by_interest(runs: &[(&RunResult, &Finished)]) -> Vec<usize> {
    let mut seen: HashMap<(&str, Verdict), usize> = HashMap::new();
    let mut ranked = Vec::new();
    for (index, (run, finished)) in runs.iter().enumerate() {
        let purpose = run.name.rsplit_once('#').map_or(run.name.as_str(), |it| it.0);
        let count = seen.entry((purpose, finished.last.outcome.verdict)).or_default();
        *count += 1;
        ranked.push((ResultClass::of_run(run) == ResultClass::Pass, *count, index));
    }
    ranked.sort_unstable();
    ranked.into_iter().map(|(.., index)| index).collect()
}

/// `file` holds the test case or the model that judged the recording `trace`.
fn diagram(
    (file, trace, outcome): (PathBuf, PathBuf, &Outcome),
    cases: &mut Cases,
    deadline: Instant,
) -> Result<Diagram, Diagnostic> {
    let (specification, purpose) = match cases.entry(read_file(&file)?) {
        Entry::Occupied(known) => known.into_mut(),
        Entry::Vacant(new) if file.extension().is_some_and(|it| it == "json") => {
            let case = TestCase::from_json(new.key()).map_err(|error| error.in_file(&file))?;
            new.insert((Specification::from(&case), case.purpose))
        }
        Entry::Vacant(new) => {
            let model = Model::from_xlia(new.key()).map_err(|error| error.in_file(&file))?;
            new.insert((Specification::from(&as_tested(model, [trace.clone()])), Vec::new()))
        }
    };
    let review = review(specification, &trace, outcome, MAX_STEPS, deadline)?;
    Ok(Diagram::new(&review, outcome, purpose))
}

fn stderr(run: &Path) -> Vec<(String, String)> {
    let entries = fs::read_dir(run).into_iter().flatten().flatten();
    // A link in a folder from elsewhere must not bring some other file into the page.
    let files = entries.filter(|it| it.file_type().is_ok_and(|it| it.is_file()));
    let mut paths: Vec<_> = files.map(|it| it.path()).collect();
    paths.retain(|path| path.extension().is_some_and(|it| it == "stderr"));
    paths.sort();
    let tails = paths.iter().map(|path| {
        let name = line(&path.file_name().unwrap_or_default().to_string_lossy(), 200);
        (name, tail(path).unwrap_or_else(|error| format!("It cannot be read: {error}")))
    });
    tails.filter(|(_, text)| !text.is_empty()).take(MAX_PROCESSES).collect()
}

fn tail(path: &Path) -> io::Result<String> {
    let (mut file, mut bytes) = (File::open(path)?, Vec::new());
    let start = file.metadata()?.len().saturating_sub(TAIL_BYTES);
    file.seek(SeekFrom::Start(start))?;
    file.take(TAIL_BYTES).read_to_end(&mut bytes)?;
    let text = String::from_utf8_lossy(&bytes).replace('\t', "    ");
    let lines: Vec<&str> = text.trim_end().lines().collect();
    let first = lines.len().saturating_sub(TAIL_LINES);
    let cut = (start > 0 || first > 0).then(|| "…".to_owned());
    let shown = lines[first..].iter().map(|it| line(it, 400));
    Ok(cut.into_iter().chain(shown).collect::<Vec<_>>().join("\n"))
}
