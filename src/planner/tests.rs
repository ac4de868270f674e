//! The guide's distances and proofs, and the objectives of small models.

use super::*;
use crate::model::Model;

const RETRY: &str = "statemachine M {
    port input Reply( int ); port output Done; port output Retry; port output GiveUp; port output Never;
    var int code = 0; var int tries = 0; var clock t;
    state< start > waiting { transition reply --> judging { input Reply( code ); t := 0; } }
    state judging {
        transition done --> waiting { guard code < 500 && t <= 1; output Done; tries := 0; }
        transition retry --> waiting { guard code >= 500 && tries < 4 && t <= 1; output Retry; tries := tries + 1; }
        transition giveup --> waiting { guard code >= 500 && tries >= 4 && t <= 1; output GiveUp; tries := 0; }
        transition never --> waiting { guard tries > 4 && t <= 1; output Never; }
    }
}";

fn planner(text: &str) -> Planner {
    Planner::new(Model::from_xlia(text).unwrap().network)
}

fn guide(planner: &Planner, names: &[&str]) -> Guide {
    let waypoints = waypoints_named(planner.network(), names).unwrap();
    Guide::new(planner.steps().clone(), Target::through(waypoints.iter().map(Vec::as_slice)))
}

fn names(planner: &Planner, criterion: Criterion) -> Vec<&str> {
    let own = planner.objectives().filter(|it| it.1.criterion == criterion);
    own.map(|it| it.1.name.as_str()).collect()
}

#[test]
fn the_distance_counts_the_turns_of_a_counter() {
    let planner = planner(RETRY);
    let distance = |names| guide(&planner, names).distance_from_the_start(1_000);
    assert_eq!(distance(&["done"]), Distance::Steps(2));
    assert_eq!(distance(&["giveup"]), Distance::Steps(10));
    assert_eq!(distance(&["giveup", "giveup"]), Distance::Steps(20));
    assert_eq!(distance(&["never"]), Distance::Unreachable);
}

#[test]
fn an_answer_does_not_depend_on_earlier_questions() {
    let planner = planner(RETRY);
    for name in ["giveup", "never"] {
        let mut used = guide(&planner, &[name]);
        used.distance_from_the_start(1_000);
        for effort in 0..16 {
            let fresh = guide(&planner, &[name]).distance_from_the_start(effort);
            assert_eq!(used.distance_from_the_start(effort), fresh, "{name}, {effort}");
        }
    }
}

#[test]
fn machines_that_do_not_matter_cost_nothing() {
    let bystander = |number| {
        format!(
            "statemachine B{number} {{ port input Poke{number}; var int n = 0;
                state< start > a {{ transition there --> b {{ input Poke{number}; n := n + 1; }} }}
                state b {{ transition back --> a {{ input Poke{number}; }} }} }}"
        )
    };
    let others: String = (0..30).map(bystander).collect();
    let planner = planner(&format!("timed system S {{ {RETRY} {others} }}"));
    assert_eq!(guide(&planner, &["giveup"]).distance_from_the_start(20), Distance::Steps(10));
}

#[test]
fn a_rendezvous_can_pass_two_waypoints_at_once() {
    let planner = planner(
        "timed system S {
            statemachine A { port output P;
                state< start > a { transition give --> b { output P; } } state b; }
            statemachine B { port input Q;
                state< start > a { transition take --> b { input Q; } } state b; }
            @com: connect< rdv > { output A->P; input B->Q; }
        }",
    );
    let distance = |names| guide(&planner, names).distance_from_the_start(100);
    assert_eq!(distance(&["give", "take"]), Distance::Steps(1));
    assert_eq!(distance(&["take", "give"]), Distance::Unreachable);
}

#[test]
fn a_deadline_that_only_the_system_can_meet_is_no_boundary() {
    let planner = planner(RETRY);
    let boundaries = names(&planner, Criterion::Boundaries);
    assert!(boundaries.contains(&"judging.retry, with tries on 3"), "{boundaries:?}");
    assert!(boundaries.iter().all(|it| !it.contains("with t ")), "{boundaries:?}");
    assert_eq!(names(&planner, Criterion::Pairs).len(), 8);
}

#[test]
fn a_reset_is_shown_by_counting_up_again() {
    let planner = planner(RETRY);
    let is_reset = |it: &(_, &Objective)| it.1.name == "judging.done, setting tries";
    let (reset, _) = planner.objectives().find(is_reset).unwrap();
    // One retry, the reset, and then five errors in a row.
    assert_eq!(planner.guide(reset).distance_from_the_start(1_000), Distance::Steps(14));
}
