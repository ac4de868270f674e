//! What a user's Rust test can do: load a scenario, walk, reach a goal, and read the outcome.

use std::path::PathBuf;

use tempfile::TempDir;
use tioco::{Model, Scenario, Settings, Specification, System, Verdict, WalkOptions};
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};
use tokio::net::TcpListener;

const MODEL: &str = "
timed system Counter {
    const int LIMIT = 3;
    statemachine Counter {
    @public:
        port input Add;
        port output Count(int);
        port output Full;
    @private:
        var int n = 0;
        var clock waited;
    @region:
        state<start> idle {
            transition add --> busy { input Add; waited := 0; }
        }
        state busy {
            transition count --> idle { guard n < LIMIT && waited <= 3000; n := n + 1; output Count(n); }
            transition full --> idle { guard n >= LIMIT && waited <= 3000; output Full; }
            transition never --> idle { guard n < 0 && waited <= 3000; output Full; }
        }
    }
}";

const SCENARIO: &str = r#"
format = 2
model = "counter.xlia"
unit = "10ms"
tm = 30

[vars]
room = 3

[[process]]
name = "counter"
command = ["sh", "counter.sh", "{room}"]
ready = "ready"

[[link]]
stdio = "counter"
send.Add = "ADD"
receive = [{ port = "Count", match = "OK {int}" }, { port = "Full", match = "FULL" }]

[[purpose]]
name = "fill"
reach = "full"
"#;

const COUNTER: &str = r#"n=0; echo ready
while read -r line; do if [ $n -lt "$1" ]; then n=$((n + 1)); echo "OK $n"; else echo FULL; fi; done"#;

fn scenario_folder() -> (TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let files = [("counter.xlia", MODEL), ("scenario.toml", SCENARIO), ("counter.sh", COUNTER)];
    for (name, text) in files {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    let path = folder.path().to_owned();
    (folder, path)
}

#[tokio::test]
async fn a_purpose_of_a_scenario_is_run_by_its_name() {
    let (_kept, path) = scenario_folder();
    let scenario = Scenario::load(&path).unwrap();
    assert_eq!(Vec::from_iter(scenario.purposes()), ["fill"]);
    let outcome = scenario.run("fill").await;
    assert_eq!(outcome.verdict(), Verdict::Pass, "{outcome}");
    assert_eq!(outcome.reason(), "the goal was reached");

    let outcome = scenario.run("fil").await;
    assert_eq!(outcome.verdict(), Verdict::Error);
    assert!(outcome.reason().contains("`fill`"), "{outcome}");
}

#[tokio::test]
async fn a_failure_says_what_was_observed_and_what_was_expected() {
    let (_kept, path) = scenario_folder();
    let scenario = Scenario::loader(&path).set("room", 4).seed(5).load().unwrap();
    let outcome = scenario.walk(&WalkOptions::reach(["full"])).await;
    assert_eq!((outcome.verdict(), outcome.seed()), (Verdict::FailOutput, Some(5)), "{outcome}");
    assert!(outcome.observed().unwrap().starts_with("Count(4)"), "{outcome}");
    assert!(outcome.expected().iter().any(|it| it.contains("Full")), "{outcome}");
    assert!(outcome.steps() >= 8);

    let error = Scenario::loader(&path).set("rooms", 4).load().unwrap_err();
    assert!(error.to_string().contains("`room`"), "{error}");
}

#[tokio::test]
async fn a_walk_reports_its_coverage() {
    let (_kept, path) = scenario_folder();
    let outcome = Scenario::load(&path).unwrap().walk(&WalkOptions::steps(12)).await;
    assert_eq!(outcome.verdict(), Verdict::Pass, "{outcome}");
    assert_eq!(outcome.covered_transitions(), ["idle.add", "busy.count", "busy.full"]);
    assert_eq!(outcome.uncovered_transitions(), ["busy.never"]);
    let transitions = &outcome.coverage()[0];
    assert_eq!((transitions.name.as_str(), transitions.covered), ("transitions", 3));
    assert_eq!((transitions.unreachable, transitions.total), (1, 4));
}

#[tokio::test]
async fn a_server_of_the_tests_own_is_spoken_to_with_the_scenarios_mapping() {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let system = System::tcp(listener.local_addr().unwrap().to_string());
    let server = tokio::spawn(async move {
        let (reader, mut writer) = listener.accept().await.unwrap().0.into_split();
        let (mut lines, mut heard) = (BufReader::new(reader).lines(), Vec::new());
        while let Ok(Some(line)) = lines.next_line().await {
            heard.push(line);
            let reply = if heard.len() > 3 { "FULL".into() } else { format!("OK {}", heard.len()) };
            writer.write_all(format!("{reply}\n").as_bytes()).await.unwrap();
        }
        heard
    });
    let (_kept, path) = scenario_folder();
    let outcome = Scenario::loader(&path).system(system).load().unwrap().run("fill").await;
    assert_eq!(outcome.verdict(), Verdict::Pass, "{outcome}");
    assert_eq!(server.await.unwrap()[..4], ["ADD"; 4]);
}

#[tokio::test]
async fn running_a_model_walks_it() {
    let (_kept, path) = scenario_folder();
    let model = path.join("counter.xlia");
    let serve = format!("{} serve {} --virtual-time", env!("CARGO_BIN_EXE_tioco"), model.display());
    let mut settings = Settings::default();
    settings.virtual_time = true;
    let specification = Specification::from(&Model::load(model).unwrap());
    let outcome = tioco::run(&specification, &System::exec(serve), &settings).await;
    assert_eq!(outcome.verdict(), Verdict::Pass, "{outcome}");
    assert!(outcome.steps() >= 200);
}

#[tokio::test]
async fn a_walk_that_cannot_be_made_is_an_error() {
    let model = Model::from_xlia(MODEL).unwrap();
    let case = Specification::from(&model.generate_path(&["add", "count"]).unwrap().case);
    let (model, system) = (Specification::from(&model), System::exec("true"));
    for (specification, options, cause) in [
        (&model, WalkOptions::reach(["never"]), "can never be taken"),
        (&model, WalkOptions::reach(["ful"]), "`full`"),
        (&model, WalkOptions::steps(0), "tests nothing"),
        (&case, WalkOptions::default(), "give a model"),
    ] {
        let outcome = tioco::walk(specification, &system, &Settings::default(), &options).await;
        assert_eq!(outcome.verdict(), Verdict::Error);
        assert!(outcome.reason().contains(cause), "{outcome}");
    }
}
