//! The image, the Compose campaign and the Kubernetes Jobs' commands, on a real Docker engine.

mod common;

use std::collections::{BTreeMap, BTreeSet};
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};
use std::process::{Command, Stdio};
use std::sync::OnceLock;
use std::time::Duration;
use std::{env, fs, process, thread};

use common::{Output, Scratch, read_json, source};
use serde_json::Value;
use yaml_rust2::{Yaml, YamlLoader};

const IMAGE: &str = "tioco-local";
const IMAGE_USER: u32 = 10001;

fn execute(command: &mut Command) -> Output {
    command.stdin(Stdio::null()).output().unwrap().into()
}

fn docker(arguments: &[&str]) -> Output {
    execute(Command::new("docker").args(arguments))
}

/// Builds the image once, and gives the arguments with which another build finds it cached.
fn build() -> &'static [(&'static str, String)] {
    static BASES: OnceLock<[(&str, String); 2]> = OnceLock::new();
    BASES.get_or_init(|| {
        let base = |name, local: &str| {
            let image = env::var(name).unwrap_or_else(|_| {
                execute(&mut Command::new(source(".ci/base-images"))).exited(0);
                local.to_owned()
            });
            (name, image)
        };
        let bases =
            [base("RUST_IMAGE", "tioco-local-rust"), base("RUNTIME_IMAGE", "tioco-local-debian")];
        let mut command = Command::new("docker");
        command.args(["build", "--force-rm", "--tag", IMAGE, &source("")]);
        command.args(bases.iter().map(|(name, image)| format!("--build-arg={name}={image}")));
        execute(&mut command).exited(0);
        bases
    })
}

/// The finished runs in a results folder, by name.
fn results(scratch: &Scratch, folder: &str) -> BTreeMap<String, Value> {
    let entries = fs::read_dir(scratch.path(folder)).into_iter().flatten();
    let files = entries.map(|it| it.unwrap().path().join("result.json")).filter(|it| it.exists());
    files.map(read_json).map(|it| (it["name"].as_str().unwrap().to_owned(), it)).collect()
}

/// A Compose project in a fresh copy of the checkout. Dropping it removes what it made.
struct Project {
    name: String,
    checkout: Scratch,
}

impl Project {
    fn new(name: &str) -> Self {
        build();
        let checkout = Scratch::new();
        let list = ["ls-files", "--cached", "--others", "--exclude-standard"];
        let files = execute(Command::new("git").args(list).current_dir(source(""))).exited(0);
        for file in files.stdout.lines() {
            fs::create_dir_all(checkout.path(file).parent().unwrap()).unwrap();
            fs::copy(source(file), checkout.path(file)).unwrap();
        }
        Self { name: format!("tioco-test-{}-{name}", process::id()), checkout }
    }

    /// A hang ends in a kill, which leaves no exit code that a test expects.
    fn compose(&self, arguments: &[&str]) -> Command {
        let has_plugin = docker(&["compose", "version"]).code == Some(0);
        let program: &[&str] =
            if has_plugin { &["docker", "compose"] } else { &["docker-compose"] };
        let mut command = Command::new("timeout");
        command.args(["--signal=KILL", "600"]).args(program).args(["-p", &self.name]);
        command.args(arguments).current_dir(self.checkout.path(""));
        command.envs(build().iter().cloned()).env_remove("ATM_FAULT").env_remove("TIOCO_OPTIONS");
        command
    }

    fn up(&self) -> Command {
        self.compose(&["up", "--build", "--exit-code-from", "tester"])
    }

    fn container(&self, service: &str) -> String {
        execute(&mut self.compose(&["ps", "-q", service])).exited(0).stdout.trim().to_owned()
    }

    fn results(&self) -> BTreeMap<String, Value> {
        results(&self.checkout, "results/compose")
    }

    fn verdicts(&self) -> BTreeSet<String> {
        self.results().values().map(|it| it["verdict"].as_str().unwrap().to_owned()).collect()
    }

    /// Starts `up`, and stops the bank's container once a run has passed.
    fn lose_the_bank(&self, up: &mut Command) -> Output {
        let log = fs::File::create(self.checkout.path("up.log")).unwrap();
        up.stdin(Stdio::null()).stderr(log.try_clone().unwrap()).stdout(log);
        let mut up = up.spawn().unwrap();
        while !self.verdicts().contains("PASS") && up.try_wait().unwrap().is_none() {
            thread::sleep(Duration::from_millis(100));
        }
        let stopped = docker(&["stop", &self.container("bank")]);
        let code = up.wait().unwrap().code();
        Output { code, stdout: self.checkout.read("up.log"), stderr: stopped.stderr }
    }

    fn owner(&self, path: &str) -> u32 {
        self.checkout.path(path).metadata().unwrap().uid()
    }
}

impl Drop for Project {
    fn drop(&mut self) {
        let _ = self.compose(&["down", "--timeout", "1", "--rmi", "local"]).output();
    }
}

#[test]
fn compose_has_the_purposes_of_the_atms_campaign() {
    let purposes = |file: &str| {
        let scenario: toml::Table = fs::read_to_string(source(file)).unwrap().parse().unwrap();
        let mut purposes = scenario["purpose"].as_array().unwrap().clone();
        purposes.iter_mut().for_each(|it| drop(it.as_table_mut().unwrap().remove("vars")));
        purposes
    };
    assert_eq!(purposes("scenarios/atm/compose.toml"), purposes("scenarios/atm/scenario.toml"));
    Scratch::new().tioco(&["check", &source("scenarios/atm/compose.toml")]).exited(0);
}

#[test]
#[ignore = "needs Docker"]
fn compose_passes_the_correct_atm_and_leaves_the_reports_to_the_user() {
    let project = Project::new("correct");
    if project.owner("docker-compose.yml") == 0 {
        chown(project.checkout.path("docker-compose.yml"), Some(4242), Some(4242)).unwrap();
    }
    execute(&mut project.up()).exited(0);

    let results = project.results();
    let covered = results.values().flat_map(|it| it["covered"].as_array().unwrap());
    assert_eq!(covered.map(ToString::to_string).collect::<BTreeSet<_>>().len(), 11);
    for path in ["results", "results/compose", "results/compose/junit.xml"] {
        assert_eq!(project.owner(path), project.owner("docker-compose.yml"), "{path}");
    }
}

#[test]
#[ignore = "needs Docker"]
fn compose_fails_a_faulty_atm() {
    let project = Project::new("faulty");
    let variables = [("ATM_FAULT", "wrong-cash"), ("TIOCO_OPTIONS", "--fail-fast")];
    execute(project.up().envs(variables)).exited(1);

    let results = project.results();
    let failed = results.values().find(|it| it["verdict"] == "FAIL_OUTPUT").unwrap();
    assert!(failed["observed"].to_string().contains("Cash"), "{failed}");
    assert_ne!(project.owner("results/compose/junit.xml"), 0, "tioco ran as root");
}

#[test]
#[ignore = "needs Docker"]
fn compose_ends_in_good_order_when_the_bank_stops() {
    let project = Project::new("stopped");
    let output = project.lose_the_bank(&mut project.up());
    // It is 4 if the tester met the loss before Compose stopped it, and else 3, for missing runs.
    assert!(matches!(output.code, Some(3 | 4)), "{output:?}");
    assert!(project.verdicts().contains("PASS"), "{output:?}");
    assert!(!project.verdicts().iter().any(|it| it.starts_with("FAIL")), "{output:?}");
    assert!(project.checkout.read("results/compose/junit.xml").contains("<error"));
}

#[test]
#[ignore = "needs Docker"]
fn a_tester_that_outlives_the_bank_blames_the_bank() {
    let project = Project::new("outlived");
    // Compose watches only the service that is named, so here it lets the tester go on.
    let output = project.lose_the_bank(project.up().arg("tester")).exited(4);

    let results = project.results();
    assert!(!project.verdicts().iter().any(|it| it.starts_with("FAIL")), "{output:?}");
    let last = &results["atm/unasked-answer"];
    assert_eq!(last["verdict"], "ERROR");
    assert!(last["reason"].as_str().unwrap().contains("bank:7414"), "{last}");
}

/// A Job in `deploy`.
struct Job(Yaml);

impl Job {
    fn read(file: &str) -> Self {
        let text = fs::read_to_string(source(&format!("deploy/{file}"))).unwrap();
        Self(YamlLoader::load_from_str(&text).unwrap()[0]["spec"].clone())
    }

    /// Runs its container with the limits of its pod, and with what a cluster would set.
    fn run(&self, volume: &Scratch, variables: &[&str], arguments: &[&str]) -> Output {
        let container = &self.0["template"]["spec"]["containers"][0];
        let mut command = Command::new("docker");
        command.args(["run", "--rm", "--read-only", "--cap-drop=ALL", "--network=none"]);
        command.arg(format!("--volume={}:/results", volume.path("").display()));
        let security = &container["securityContext"];
        command.args(security["runAsUser"].as_i64().map(|user| format!("--user={user}")));
        let added = security["capabilities"]["add"].as_vec().into_iter().flatten();
        command.args(added.map(|it| format!("--cap-add={}", it.as_str().unwrap())));
        for variable in container["env"].as_vec().into_iter().flatten() {
            if let (Some(name), Some(value)) =
                (variable["name"].as_str(), variable["value"].as_str())
            {
                command.arg(format!("--env={name}={value}"));
            }
        }
        command.args(variables.iter().map(|it| format!("--env={it}")));
        let words = container["command"].as_vec().unwrap().iter().map(|it| it.as_str().unwrap());
        execute(command.args(["--entrypoint=", IMAGE]).args(words).args(arguments))
    }
}

/// A new volume, which only its owner can write to until `prepare.yaml` has run.
fn volume() -> Scratch {
    build();
    let volume = Scratch::new();
    fs::set_permissions(volume.path(""), fs::Permissions::from_mode(0o755)).unwrap();
    Job::read("prepare.yaml").run(&volume, &[], &[]).exited(0);
    volume
}

#[test]
#[ignore = "needs Docker"]
fn the_jobs_shards_merge_into_the_whole_campaign() {
    let (campaign, report, volume) =
        (Job::read("campaign.yaml"), Job::read("report.yaml"), volume());
    let merge = || report.run(&volume, &["CAMPAIGN=uid"], &[]);
    for index in 0..campaign.0["completions"].as_i64().unwrap() {
        if index > 0 {
            let early = merge().exited(3);
            assert!(early.stderr.contains(&format!("shard {}", index + 1)), "{early:?}");
        }
        let index = format!("JOB_COMPLETION_INDEX={index}");
        campaign.run(&volume, &["CAMPAIGN=uid", &index], &[]).exited(0);
    }
    merge().exited(0);
    assert_eq!(volume.path("uid/report/junit.xml").metadata().unwrap().uid(), IMAGE_USER);

    let list = volume.tioco(&["run", &source("scenarios/atm"), "--list"]).exited(0);
    let mut whole: Vec<_> = list.stdout.lines().collect();
    whole.sort_unstable();
    let shards = fs::read_dir(volume.path("uid/shards")).unwrap();
    let shards = shards.map(|it| results(&volume, it.unwrap().path().to_str().unwrap()));
    let mut merged: Vec<_> = shards.flat_map(BTreeMap::into_keys).collect();
    merged.sort();
    assert_eq!(merged, whole);
}

#[test]
#[ignore = "needs Docker"]
fn a_restarted_pod_keeps_its_fail() {
    let (campaign, volume) = (Job::read("campaign.yaml"), volume());
    let pod = || {
        let variables = ["CAMPAIGN=uid", "JOB_COMPLETION_INDEX=0"];
        campaign.run(&volume, &variables, &["--set", "fault=wrong-cash"]).exited(1);
        results(&volume, "uid/shards/1")
    };
    assert_eq!(pod(), pod());
}
