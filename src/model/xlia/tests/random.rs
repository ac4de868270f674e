//! Random statements over an array and a queue have the effect that running them directly has.

use std::collections::VecDeque;
use std::rc::Rc;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use super::{Ending, ending, machine};
use crate::logic::{Bindings, Term};
use crate::model::{Model, Network};

const DECLARATIONS: &str = "
    var int x, y; var int[ 3 ] a; var fifo< int, 3 > q;
    routine find( int n ) --> int { for k := 0; k < 3; k++ { if a[ k ] == n { return k; } } y++; return -1; }";

#[derive(Clone, Debug, Default)]
struct State {
    /// `x`, `y`, and the counter `i` of the loop.
    scalars: [i64; 3],
    array: [i64; 3],
    queue: VecDeque<i64>,
}

enum Stop {
    Blocked,
    Mistake,
    Break,
    Continue,
}

/// Some XLIA, and what running it does.
type Code<T> = (String, Rc<dyn Fn(&mut State) -> Result<T, Stop>>);

fn code<T>(text: String, run: impl Fn(&mut State) -> Result<T, Stop> + 'static) -> Code<T> {
    (text, Rc::new(run))
}

fn index(value: i64) -> Result<usize, Stop> {
    usize::try_from(value).ok().filter(|it| *it < 3).ok_or(Stop::Mistake)
}

struct Writer {
    rng: Pcg64,
    is_in_loop: bool,
}

impl Writer {
    fn variable(&mut self) -> Code<i64> {
        let at = self.rng.random_range(0..2 + usize::from(self.is_in_loop));
        code(["x", "y", "i"][at].to_owned(), move |it| Ok(it.scalars[at]))
    }

    fn number(&mut self) -> Code<i64> {
        let ((name, variable), constant) = (self.variable(), self.rng.random_range(0..3));
        match self.rng.random_range(0..16) {
            0..3 => code(constant.to_string(), move |_| Ok(constant)),
            3..6 => code(format!("a[ {name} ]"), move |it| Ok(it.array[index(variable(it)?)?])),
            6 => code("size( q )".into(), |it| Ok(it.queue.len() as i64)),
            7 => code("top( q )".into(), |it| it.queue.front().copied().ok_or(Stop::Mistake)),
            8 => code("pop( q )".into(), |it| it.queue.pop_front().ok_or(Stop::Mistake)),
            9 => code(format!("find( {name} )"), move |it| {
                let wanted = variable(it)?;
                let found = it.array.iter().position(|element| *element == wanted);
                it.scalars[1] += i64::from(found.is_none());
                Ok(found.map_or(-1, |at| at as i64))
            }),
            10 => {
                let ((test, holds), (other, value)) = (self.comparison(), self.number());
                let run = move |it: &mut State| if holds(it)? { variable(it) } else { value(it) };
                code(format!("( {test} ? {name} : {other} )"), run)
            }
            11 => code(format!("{name} + 1"), move |it| Ok(variable(it)? + 1)),
            _ => (name, variable),
        }
    }

    fn comparison(&mut self) -> Code<bool> {
        let ((one, left), (other, right)) = (self.number(), self.variable());
        match self.rng.random_bool(0.5) {
            true => code(format!("{one} < {other}"), move |it| Ok(left(it)? < right(it)?)),
            false => code(format!("{one} == {other}"), move |it| Ok(left(it)? == right(it)?)),
        }
    }

    fn condition(&mut self) -> Code<bool> {
        let ((one, left), (other, right)) = (self.comparison(), self.comparison());
        match self.rng.random_range(0..6) {
            0 => code(format!("{one} && {other}"), move |it| Ok(left(it)? && right(it)?)),
            1 => code(format!("{one} || {other}"), move |it| Ok(left(it)? || right(it)?)),
            2 => {
                code("exists< e : q >( e == x )".into(), |it| Ok(it.queue.contains(&it.scalars[0])))
            }
            _ => (one, left),
        }
    }

    fn block(&mut self, depth: usize) -> Code<()> {
        let count = self.rng.random_range(1..3);
        let (texts, runs): (Vec<_>, Vec<_>) = (0..count).map(|_| self.statement(depth)).unzip();
        code(format!("{{ {} }}", texts.join(" ")), move |it| {
            runs.iter().try_for_each(|run| run(it))
        })
    }

    fn statement(&mut self, depth: usize) -> Code<()> {
        let ((text, value), (name, variable)) = (self.number(), self.variable());
        let ((test, holds), at) = (self.condition(), self.rng.random_range(0..2));
        match self.rng.random_range(0..if depth == 0 { 8 } else { 16 }) {
            0 | 1 => code(format!("a[ {name} ] := {text};"), move |it| {
                let at = index(variable(it)?)?;
                value(it).map(|value| it.array[at] = value)
            }),
            2 => code(format!("q <=< {text};"), move |it| {
                let value = value(it)?;
                index(it.queue.len() as i64).map(|_| it.queue.push_back(value))
            }),
            3 => code(format!("guard !( {test} );"), move |it| {
                if holds(it)? { Err(Stop::Blocked) } else { Ok(()) }
            }),
            4 | 5 if self.is_in_loop => {
                let stop = move || Err(if at == 0 { Stop::Break } else { Stop::Continue });
                let text = format!("if {test} {{ {}; }}", ["break", "continue"][at]);
                code(text, move |it| if holds(it)? { stop() } else { Ok(()) })
            }
            8..11 => {
                let ((one, then), (other, otherwise)) =
                    (self.block(depth - 1), self.block(depth - 1));
                let run = move |it: &mut State| if holds(it)? { then(it) } else { otherwise(it) };
                code(format!("if {test} {one} else {other}"), run)
            }
            11.. if !self.is_in_loop => self.repetition(depth),
            _ => code(format!("{} := {text};", ["x", "y"][at]), move |it| {
                value(it).map(|value| it.scalars[at] = value)
            }),
        }
    }

    fn repetition(&mut self, depth: usize) -> Code<()> {
        self.is_in_loop = true;
        let (text, body) = self.block(depth - 1);
        self.is_in_loop = false;
        let kind = self.rng.random_range(0..3);
        let head = ["i := 0; i < 3; i++", "i := 0; i < size( q ); i++", "i : q"][kind];
        code(format!("for {head} {text}"), move |it| {
            let elements = it.queue.clone();
            for turn in 0.. {
                if turn >= [3, it.queue.len(), elements.len()][kind] {
                    break;
                }
                it.scalars[2] = if kind == 2 { elements[turn] } else { turn as i64 };
                match body(it) {
                    Err(Stop::Break) => break,
                    Ok(()) | Err(Stop::Continue) => {}
                    stop => return stop,
                }
            }
            Ok(())
        })
    }

    fn state(&mut self) -> State {
        let length = self.rng.random_range(0..4);
        let mut value = || self.rng.random_range(0..3);
        let (scalars, array) = ([value(), value(), 0], [value(), value(), value()]);
        State { scalars, array, queue: (0..length).map(|_| value()).collect() }
    }
}

fn bindings(network: &Network, State { scalars, array, queue }: &State) -> Bindings {
    let slots = (0..3).map(|at| queue.get(at).copied().unwrap_or(0));
    let values = scalars[..2].iter().chain(array).copied().chain([queue.len() as i64]).chain(slots);
    network.variables.iter().map(|it| it.var.clone()).zip(values.map(Term::from)).collect()
}

#[test]
fn lowered_statements_do_what_running_them_does() {
    let (mut too_large, mut endings) = (0, [0; 3]);
    for seed in 0..150 {
        let mut writer = Writer { rng: Pcg64::seed_from_u64(seed), is_in_loop: false };
        let (text, run) = writer.block(2);
        let network = match Model::from_xlia(&machine(DECLARATIONS, &text)) {
            Ok(model) => model.network,
            Err(error) => {
                assert!(error.to_string().contains("too large"), "seed {seed}: {error}");
                too_large += 1;
                continue;
            }
        };
        for _ in 0..12 {
            let before = writer.state();
            let mut after = before.clone();
            let found = ending(&network.edges[0].effect, &bindings(&network, &before));
            let kind = match (run(&mut after), &found) {
                (Ok(()), Ending::Values(values)) if *values == bindings(&network, &after) => 0,
                (Err(Stop::Blocked), Ending::Blocked) => 1,
                (Err(Stop::Mistake), Ending::Mistake(_)) => 2,
                _ => panic!("seed {seed}: {text}\nfrom {before:?}\nto {after:?}\nbut {found:?}"),
            };
            endings[kind] += 1;
        }
    }
    assert!(too_large < 15 && endings.iter().all(|it| *it > 50), "{too_large} {endings:?}");
}
