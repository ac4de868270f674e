//! A program that uses every public item of the first release, with the signatures that they had.
//! It must compile and pass, unchanged, against every later one.

use std::error::Error;
use std::path::PathBuf;
use std::time::Duration;

use tioco::{
    Cover, Diagnostic, Model, NamedCase, Number, Outcome, ParseNumberError, Settings,
    Specification, System, TestCase, Tolerance, Unreached, Verdict, Workflow,
};
use tioco_adapters::{Link, Links, Message, Plan, Process, Ready, Transport, What};

const MODEL: &str = "
timed system Bell {
@composite:
    statemachine Bell {
    @public:
        port input Press;
        port input Cut;
        port output Ring;
    @private:
        var clock urational waited;
    @region:
        state<start> idle {
            transition press --> pressed { input Press; waited := 0; }
            transition never --> idle { guard(1 < 0); output Ring; }
        }
        state pressed {
            transition ring --> idle { guard(waited <= 30); output Ring; }
        }
    }
}";

const BELL: &str =
    r#"echo ready; while read -r line; do echo '{"port": "Ring", "args": []}'; done"#;

type Checked = Result<(), Box<dyn Error>>;

fn is_shared_freely<T: Clone + std::fmt::Debug + Send + Sync + 'static>() {}

#[test]
fn the_types_keep_their_traits() {
    is_shared_freely::<(Model, TestCase, Specification, System, Settings, Outcome)>();
    is_shared_freely::<(Diagnostic, Number, Tolerance, Verdict)>();
    let refused: Result<Number, ParseNumberError> = "one".parse();
    assert!(refused.is_err());
    let tolerance: Result<Tolerance, String> = "10ms".parse();
    assert_eq!(tolerance, Ok(Tolerance::Duration(Duration::from_millis(10))));
    let refused: Result<System, String> = System::tcp("127.0.0.1:1").tap("a:1", "b:2").ready("x");
    assert!(refused.is_err());
}

#[test]
fn test_cases_are_generated_stored_and_loaded() -> Checked {
    let folder = tempfile::tempdir()?;
    let file = |name: &str, text: &str| {
        std::fs::write(folder.path().join(name), text).map(|()| folder.path().join(name))
    };
    let model: Model = Model::load(file("bell.xlia", MODEL)?)?.with_uncontrollable(["Cut"])?;
    let warnings: Vec<Diagnostic> = model.warnings();
    assert!(warnings.iter().any(|it| it.to_string().contains("never")));

    let NamedCase { name, case, .. } = model.generate_through(&["ring"])?;
    assert!(name.contains("ring"));
    let json: String = case.to_json();
    assert_eq!(TestCase::from_json(&json)?.to_json(), json);
    assert_eq!(TestCase::load(file("case.json", &json)?)?.to_json(), json);

    let Cover { cases, unreached, .. } = model.generate_cover();
    let Unreached { transition, reason, .. } = &unreached[0];
    assert_eq!((cases.len(), transition.as_str(), reason.is_empty()), (1, "idle.never", false));

    let load = |path: PathBuf| -> Result<NamedCase, Diagnostic> {
        let workflow = Workflow::load(path)?;
        let _: (&PathBuf, &Vec<String>) = (&workflow.model, &workflow.path);
        let _: &Vec<String> = &workflow.uncontrollable;
        workflow.generate()
    };
    assert!(load(folder.path().join("missing.sew")).is_err());
    Ok(())
}

#[tokio::test]
async fn a_test_case_is_run_and_its_recording_replayed() -> Checked {
    let folder = tempfile::tempdir()?;
    let model = Model::from_xlia(MODEL)?;
    let case = Specification::from(&model.generate_path(&["press", "ring"])?.case);
    let mut settings = Settings::default();
    settings.time_out = Some(60.into());
    settings.unit = Some(Duration::from_secs(1));
    settings.tolerance = Some(Tolerance::Units("0.5".parse()?));
    (settings.seed, settings.at_once) = (7, true);
    (settings.virtual_time, settings.keep_going) = (false, false);
    settings.folder = Some(folder.path().to_owned());

    let outcome: Outcome = tioco::run(&case, &System::exec(BELL).ready("ready")?, &settings).await;
    assert_eq!((outcome.verdict(), outcome.steps()), (Verdict::Pass, 2), "{outcome}");
    assert!(!outcome.verdict().is_fail() && !outcome.verdict().is_inconclusive());
    assert!(!settings.cancel.is_cancelled());

    let trace = folder.path().join("trace.jsonl");
    let again = tioco::replay(&Specification::from(&model), trace, &Settings::default())?;
    assert_eq!(again.verdict(), Verdict::Pass, "{again}");
    Ok(())
}

#[tokio::test]
async fn the_adapters_carry_a_message_there_and_back() -> Checked {
    let mut process = Process::shell("echo", "echo up; cat");
    process.ready = Some(Ready::Line("up".parse()?));
    let links = vec![Link::new("main", Transport::Stdio { process: 0 })];
    let mut links =
        Links::open(Plan { processes: vec![process], links, ..Plan::default() }).await?;
    let ping = links.encode(0, &Message::new("Ping", vec![1.into()]))?;
    let sent = links.send(0, &ping).await?;
    let answer = links.recv().await.arrivals.remove(0);
    assert!(matches!(answer.what, What::FromSystem(_)));
    assert!(sent.earliest <= answer.stamp.latest);
    links.close().await;
    assert!(tioco_adapters::free_port()? > 0);
    Ok(())
}
