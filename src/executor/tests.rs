//! Walks and goals, against models that this process plays in virtual time.

use rand::SeedableRng;
use rand_pcg::Pcg64;

use super::system::SystemOrigin;
use super::*;
use crate::judge::WalkLimits;
use crate::model::Model;
use crate::model::oracle::{Machine, PORTS, WATCHED};
use crate::planner::{Distance, Planner};
use crate::testcase::Verdict;

/// Locks after six wrong codes in a row. `lock` is then the only way out, and is final.
const KEYPAD: &str = "statemachine M {
    port input Code( int ); port output Open; port output Wrong; port output Locked; port output Never;
    var int code = 0; var int wrong = 0; var clock c;
    state< start > idle { transition enter --> checking { input Code( code ); guard 0 <= code <= 9999; c := 0; } }
    state checking {
        transition open --> idle { guard code == 4711 && c <= 1; output Open; wrong := 0; }
        transition refuse --> idle { guard code != 4711 && wrong < 5 && c <= 1; output Wrong; wrong := wrong + 1; }
        transition lock --> locked { guard code != 4711 && wrong >= 5 && c <= 1; output Locked; }
        transition dead --> idle { guard code > 9999 && c <= 1; output Never; }
    }
    state locked;
}";

/// A value that expires unseen.
const CACHE: &str = "statemachine M {
    port input Put( int ); port input Get; port output Hit; port output Miss;
    var int ttl = 0; var clock age; var clock c;
    state< start > empty {
        transition put --> full { input Put( ttl ); guard 50 <= ttl <= 90; age := 0; }
        transition ask --> missing { input Get; c := 0; }
    }
    state full {
        transition expire --> empty { guard ttl <= age <= ttl + 1; }
        transition get --> hitting { input Get; c := 0; }
    }
    state hitting { transition hit --> empty { guard c <= 1; output Hit; } }
    state missing { transition miss --> empty { guard c <= 1; output Miss; } }
}";

fn model(text: &str) -> Model {
    Model::from_xlia(text).unwrap()
}

fn walked(model: &Model, played: &Model, limits: WalkLimits, settings: Settings) -> Outcome {
    let system = System::played(Specification::from(played).automaton, settings.seed);
    let settings = Settings { virtual_time: true, ..settings };
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    let limits = WalkLimits { may_restart: true, ..limits };
    runtime.block_on(explore(&Specification::from(model), &system, &settings, limits, None))
}

fn seeded(seed: u64) -> Settings {
    Settings { seed, ..Settings::default() }
}

fn steps(limit: usize) -> WalkLimits {
    WalkLimits { steps: Some(limit), ..WalkLimits::default() }
}

fn goal(model: &Model, names: &[&str]) -> WalkLimits {
    WalkLimits { goal: Some(model.goal(names).unwrap()), ..WalkLimits::default() }
}

/// For how many of five seeds a walk fails the model with `from` changed `to` something else.
fn catches(text: &str, (from, to): (&str, &str), limit: usize) -> usize {
    assert!(text.contains(from));
    let (original, mutant) = (model(text), model(&text.replace(from, to)));
    let fails =
        |&seed: &u64| walked(&original, &mutant, steps(limit), seeded(seed)).verdict.is_fail();
    (0..5).filter(fails).count()
}

#[test]
fn a_fault_behind_a_counter_is_found_at_once() {
    assert_eq!(catches(KEYPAD, ("c <= 1; output Locked;", "c <= 1; output Wrong;"), 30), 5);
}

#[test]
fn a_counter_that_is_not_reset_is_found() {
    assert_eq!(catches(KEYPAD, ("output Open; wrong := 0;", "output Open;"), 150), 5);
}

#[test]
fn a_hidden_timer_is_tested_on_both_sides() {
    assert_eq!(catches(CACHE, ("ttl <= age <= ttl + 1", "ttl - 2 <= age <= ttl - 1"), 60), 5);
    assert_eq!(catches(CACHE, ("ttl <= age <= ttl + 1", "ttl + 2 <= age <= ttl + 3"), 60), 5);
}

#[test]
fn a_walk_until_covered_restarts_and_sets_the_unreachable_apart() {
    let keypad = model(KEYPAD);
    let limits = WalkLimits { until_covered: true, ..WalkLimits::default() };
    let outcome = walked(&keypad, &keypad, limits, seeded(1));
    assert_eq!(outcome.verdict, Verdict::Pass, "{outcome}");
    assert!(outcome.restarts > 0);
    assert_eq!(outcome.criteria[0].unreachable_names, ["checking.dead"]);
    for figure in &outcome.criteria {
        assert!(figure.covered > 0 && figure.missed_names.is_empty(), "{figure:?}");
    }
}

#[test]
fn a_recording_with_restarts_replays_to_the_same_verdict() {
    let (keypad, folder) = (model(KEYPAD), tempfile::tempdir().unwrap());
    let mutant = model(&KEYPAD.replace("output Open; wrong := 0;", "output Open;"));
    for played in [&keypad, &mutant] {
        let settings = Settings { folder: Some(folder.path().into()), ..seeded(2) };
        let live = walked(&keypad, played, steps(150), settings);
        let trace = folder.path().join(TRACE_FILE);
        let replayed =
            replay::replay(&Specification::from(&keypad), trace, &Settings::default()).unwrap();
        assert!(live.restarts > 0);
        assert_eq!((replayed.verdict, replayed.steps), (live.verdict, live.steps));
    }
}

#[test]
fn a_system_that_is_only_given_is_never_restarted() {
    assert!(matches!(System::tcp("127.0.0.1:1").origin, SystemOrigin::Given));
    assert!(System::tcp("127.0.0.1:1").fresh(1).is_err());
}

#[test]
fn the_answer_to_the_last_stimulus_is_awaited() {
    let mute = model(&KEYPAD.replace("--> checking", "--> locked"));
    assert_eq!(walked(&model(KEYPAD), &mute, steps(1), seeded(0)).verdict, Verdict::FailDuration);
}

#[test]
fn a_goal_passes_once_its_steps_are_surely_taken() {
    let cache = model(CACHE);
    for seed in 0..5 {
        let outcome =
            walked(&cache, &cache, goal(&cache, &["hit", "expire", "miss"]), seeded(seed));
        assert_eq!(
            (outcome.verdict, outcome.reason.as_str()),
            (Verdict::Pass, "the goal was reached")
        );
        assert!(
            outcome.steps <= 8 && outcome.covered.contains(&"full.expire".to_owned()),
            "{outcome}"
        );
    }
}

#[test]
fn a_goal_that_the_system_avoids_names_its_step() {
    let text = KEYPAD.replace("code > 9999", "code == 7");
    let (either, keypad) = (model(&text), model(KEYPAD));
    let outcome = walked(&either, &keypad, goal(&either, &["open", "dead"]), seeded(0));
    assert_eq!(outcome.verdict, Verdict::InconclusiveIncomplete);
    assert!(outcome.reason.starts_with("the goal is stuck at step 2 of 2, dead"), "{outcome}");
}

#[test]
fn an_impossible_goal_is_refused() {
    let refusal = |names| model(KEYPAD).goal(names).unwrap_err().to_string();
    assert!(refusal(&["open", "dead"]).contains("step 2 of 2, dead, can never be taken"));
    assert!(refusal(&["lock", "open"]).contains("step 2 of 2, open, can never come after lock"));
    assert!(refusal(&["opne"]).contains("open"));
}

/// A guide's proofs are sound only if its distances are never too long.
#[test]
fn nothing_that_a_walk_has_met_is_proved_unreachable() {
    let (mut met, mut proved) = (0, 0);
    for seed in 0..6 {
        let text = Machine::random(&mut Pcg64::seed_from_u64(seed)).to_string();
        let random = model(&text).with_uncontrollable([PORTS[WATCHED]]).unwrap();
        let outcome = walked(&random, &random, steps(40), seeded(seed));
        assert!(!outcome.verdict.is_fail(), "seed {seed}: {outcome}\n{text}");
        let planner = Planner::new(random.network.clone());
        for figure in outcome.criteria.iter().filter(|it| it.total - it.covered <= 30) {
            let unmet = [&figure.missed_names[..], &figure.unreachable_names].concat();
            for (id, it) in planner.objectives().filter(|it| it.1.criterion.name() == figure.name) {
                let is_proved =
                    planner.guide(id).distance_from_the_start(60) == Distance::Unreachable;
                let is_met = !unmet.contains(&it.name);
                assert!(!(is_met && is_proved), "seed {seed}: {}\n{text}", it.name);
                (met, proved) = (met + usize::from(is_met), proved + usize::from(is_proved));
            }
        }
    }
    assert!(met > 20 && proved > 2, "{met} met, {proved} proved");
}

#[test]
fn a_goal_keeps_the_delay_that_it_needs_between_the_inputs_of_two_machines() {
    let bells = model(
        "timed system S {
        statemachine A { port input Start; port output Rang; var clock c;
            state<start> idle { transition start --> w { input Start; c := 0; } }
            state w { transition ring --> idle { guard 10 <= c <= 11; output Rang; } } }
        statemachine B { port input Ping; port output Pong; var clock d;
            state<start> idle { transition ping --> w { input Ping; d := 0; } }
            state w { transition pong --> done { guard 3 <= d <= 4; output Pong; } }
            state done; } }",
    );
    for names in [&["start", "ping", "ring", "pong"][..], &["ring", "pong"]] {
        for seed in 0..4 {
            let outcome = walked(&bells, &bells, goal(&bells, names), seeded(seed));
            assert_eq!((outcome.verdict, outcome.restarts), (Verdict::Pass, 0), "{outcome}");
        }
    }
}
