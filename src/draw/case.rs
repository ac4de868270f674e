//! What a drawing of a test case shows.

use super::Drawing;
use super::graph::{Edge, Graph, Line, Text, Tone};
use crate::logic::Var;
use crate::model::Direction;
use crate::testcase::{State, TestCase, Transition, TransitionTarget, Verdict};

/// The drawing of a test case. The purpose runs from top to bottom. Beside each step is a box for
/// each verdict that can end it.
pub(crate) fn of_test_case(case: &TestCase) -> Drawing {
    let node = |State { name, sut_state, .. }: &State| match name == sut_state {
        true => Text::new(name, &[], Tone::Plain),
        false => Text::new(&format!("{name}: {sut_state}"), &[], Tone::Plain),
    };
    let mut nodes: Vec<Text> = case.states.iter().map(node).collect();
    let mut edges = Vec::new();
    for (from, state) in case.states.iter().enumerate() {
        let mut ending = |verdict: Verdict, lines: &[String]| {
            nodes.push(Text::new(verdict.name(), lines, tone(verdict)));
            nodes.len() - 1
        };
        let mut endings = |wanted: fn(Verdict) -> bool, edges: &mut Vec<Edge>| {
            for verdict in Verdict::ALL.into_iter().filter(|&it| wanted(it)) {
                let leading = state
                    .transitions
                    .iter()
                    .filter(|it| it.target == TransitionTarget::Verdict(verdict));
                for (lines, label) in boxes(case, verdict, leading.collect()) {
                    edges.push(Edge {
                        from,
                        to: ending(verdict, &lines),
                        label,
                        tone: tone(verdict),
                        line: Line::Plain,
                    });
                }
            }
        };
        endings(Verdict::is_inconclusive, &mut edges);
        for transition in &state.transitions {
            if let TransitionTarget::State(to) = transition.target {
                edges.push(Edge {
                    from,
                    to,
                    label: Some(label(case, transition)),
                    tone: Tone::Good,
                    line: Line::Plain,
                });
            }
        }
        endings(|it| !it.is_inconclusive(), &mut edges);
    }
    let graph = Graph { caption: String::new(), nodes, edges, start: 0, picture: None };
    Drawing { title: "Test case".to_owned(), graphs: vec![graph] }
}

fn tone(verdict: Verdict) -> Tone {
    match verdict {
        Verdict::Pass => Tone::Good,
        _ if verdict.is_inconclusive() => Tone::Doubtful,
        _ => Tone::Bad,
    }
}

/// The lines of each box for `verdict`, and the label on the way there. PASS ends the purpose, so
/// its transitions are labels like the other steps.
fn boxes(
    case: &TestCase,
    verdict: Verdict,
    leading: Vec<&Transition>,
) -> Vec<(Vec<String>, Option<Text>)> {
    if verdict == Verdict::Pass || leading.is_empty() {
        return leading.iter().map(|it| (Vec::new(), Some(label(case, it)))).collect();
    }
    let (any, some): (Vec<_>, Vec<_>) =
        leading.into_iter().partition(|it| it.port.is_some() && it.guard.is_true());
    let mut lines: Vec<String> = some.iter().flat_map(|it| event(case, it)).collect();
    let ports: Vec<&str> = any.iter().filter_map(|it| Some(&*case.ports[it.port?].name)).collect();
    lines.extend((!ports.is_empty()).then(|| format!("any {}", ports.join(", "))));
    vec![(lines, None)]
}

fn label(case: &TestCase, transition: &Transition) -> Text {
    let heading = transition.covers.first().unwrap_or(&transition.name);
    Text::new(heading, &event(case, transition), Tone::Good)
}

/// The action as the tester sees it, with `!` for what it sends, and the guard.
fn event(case: &TestCase, transition: &Transition) -> Vec<String> {
    let values: Vec<&str> = transition.parameters.iter().map(Var::name).collect();
    let values = if values.is_empty() { String::new() } else { format!("({})", values.join(", ")) };
    let action = match transition.port.map(|port| &case.ports[port]) {
        Some(port) if port.direction == Direction::Input => format!("{}!{values}", port.name),
        Some(port) => format!("{}?{values}", port.name),
        None => "silence".to_owned(),
    };
    let guard = transition.guard.eliminate_quantifiers();
    [action].into_iter().chain((!guard.is_true()).then(|| format!("[{guard}]"))).collect()
}
