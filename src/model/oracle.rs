//! Random small models, and an interpreter for them that shares nothing with the product.
//!
//! Every number is counted in quarters. Events come at halves, so trying each quarter finds any
//! window of time. The unknowns have three values each, so that all can be tried.

use std::collections::BTreeSet;
use std::fmt::{self, Display, Formatter};

use rand::RngExt;
use rand_pcg::Pcg64;

pub(crate) const ONE: i64 = 4;
pub(crate) const PORTS: [&str; 4] = ["In", "Env", "Out", "Sig"];
pub(crate) const STIMULUS: usize = 0;
pub(crate) const WATCHED: usize = 1;
pub(crate) const SIGNAL: usize = 3;
/// Three variables, a constant and two clocks. The names are those that could collide.
const NAMES: [&str; 6] = ["TM", "delay_1", "let", "K", "cl", "c"];
const CLOCKS: [usize; 2] = [4, 5];
const RELATIONS: [&str; 8] = ["<", "<=", "<=", "==", "!=", ">=", ">=", ">"];

pub(crate) type Values = [i64; 6];

/// Some variables and a constant, added up.
struct Sum(Vec<usize>, i64);

enum Test {
    Compare(usize, &'static str, Sum),
    Either(Box<Test>, Box<Test>),
}

enum Statement {
    Guard(Test),
    Assign(usize, Sum),
    When(Test, usize, Sum),
    Receive(usize),
    Emit(Sum),
    Signal,
}

pub(crate) struct Edge {
    pub(crate) source: usize,
    pub(crate) target: usize,
    pub(crate) port: usize,
    statements: Vec<Statement>,
}

pub(crate) struct Machine {
    states: usize,
    pub(crate) edges: Vec<Edge>,
}

impl Sum {
    fn random(rng: &mut Pcg64) -> Self {
        let count = [0, 1, 1, 1, 2][rng.random_range(0..5)];
        Self((0..count).map(|_| rng.random_range(0..4)).collect(), rng.random_range(-1..3))
    }

    fn value(&self, values: &Values) -> i64 {
        self.0.iter().map(|&it| values[it]).sum::<i64>() + self.1 * ONE
    }
}

impl Test {
    fn random(rng: &mut Pcg64) -> Self {
        if rng.random_bool(0.2) {
            return Self::Either(Self::random(rng).into(), Self::random(rng).into());
        }
        Self::Compare(rng.random_range(0..6), RELATIONS[rng.random_range(0..8)], Sum::random(rng))
    }

    fn holds(&self, values: &Values) -> bool {
        match self {
            Self::Either(a, b) => a.holds(values) || b.holds(values),
            Self::Compare(var, relation, sum) => match values[*var].cmp(&sum.value(values)) {
                std::cmp::Ordering::Less => ["<", "<=", "!="].contains(relation),
                std::cmp::Ordering::Equal => ["<=", "==", ">="].contains(relation),
                std::cmp::Ordering::Greater => [">", ">=", "!="].contains(relation),
            },
        }
    }
}

impl Edge {
    fn random(rng: &mut Pcg64, source: usize, states: usize) -> Self {
        let statement = |rng: &mut Pcg64| match rng.random_range(0..8) {
            0..4 => Statement::Guard(Test::random(rng)),
            4 => Statement::Assign(rng.random_range(0..3), Sum::random(rng)),
            5 => Statement::When(Test::random(rng), rng.random_range(0..3), Sum::random(rng)),
            _ => Statement::Assign(CLOCKS[rng.random_range(0..2)], Sum(Vec::new(), 0)),
        };
        let mut statements: Vec<_> = (0..rng.random_range(1..4)).map(|_| statement(rng)).collect();
        let port = [0, 0, 1, 2, 2, 2, 3][rng.random_range(0..7)];
        let communication = match port {
            STIMULUS | WATCHED => Statement::Receive(rng.random_range(1..3)),
            SIGNAL => Statement::Signal,
            _ => Statement::Emit(Sum::random(rng)),
        };
        statements.insert(rng.random_range(0..=statements.len()), communication);
        if port != STIMULUS && rng.random_bool(0.7) {
            let Sum(vars, constant) = Sum::random(rng);
            let deadline = Test::Compare(
                CLOCKS[0],
                RELATIONS[rng.random_range(0..3)],
                Sum(vars, constant + 2),
            );
            statements.insert(0, Statement::Guard(deadline));
        }
        statements
            .extend(rng.random_bool(0.5).then(|| Statement::Assign(CLOCKS[0], Sum(Vec::new(), 0))));
        Self { source, target: rng.random_range(0..states), port, statements }
    }

    /// The values afterwards, and what is carried: `offered` if it is an input.
    pub(crate) fn fire(&self, before: &Values, delay: i64, offered: i64) -> Option<(Values, i64)> {
        let (mut values, mut carried) = (*before, 0);
        CLOCKS.iter().for_each(|&clock| values[clock] += delay);
        for statement in &self.statements {
            match statement {
                Statement::Guard(test) if !test.holds(&values) => return None,
                Statement::Receive(_) if self.port == WATCHED && offered < 0 => return None,
                Statement::Assign(var, sum) => values[*var] = sum.value(&values),
                Statement::When(test, var, sum) if test.holds(&values) => {
                    values[*var] = sum.value(&values);
                }
                Statement::Receive(var) => (values[*var], carried) = (offered, offered),
                Statement::Emit(sum) => carried = sum.value(&values),
                _ => {}
            }
        }
        Some((values, carried))
    }

    /// What `possible` becomes, if this takes an event that carries `value` after `delay`.
    pub(crate) fn after(
        &self,
        possible: &BTreeSet<Values>,
        delay: i64,
        value: i64,
    ) -> BTreeSet<Values> {
        let fired = possible.iter().filter_map(|it| self.fire(it, delay, value));
        fired.filter(|(_, carried)| *carried == value).map(|(values, _)| values).collect()
    }

    /// Whether it can fire after a delay of `least` or more. Far enough out, nothing changes.
    fn can_fire(&self, values: &Values, least: i64) -> bool {
        let far = least + 4 * values.iter().map(|it| it.abs()).max().unwrap_or(0) + 10 * ONE;
        let most = if self.port == WATCHED { far / ONE } else { 0 };
        let fires = |delay| (0..=most).any(|it| self.fire(values, delay, it * ONE).is_some());
        (least..=far).any(fires)
    }
}

impl Machine {
    pub(crate) fn random(rng: &mut Pcg64) -> Self {
        let states = rng.random_range(2..4);
        let sources = (0..rng.random_range(5..9)).map(|index| index % states);
        Self { states, edges: sources.map(|it| Edge::random(rng, it, states)).collect() }
    }

    pub(crate) fn first_values() -> BTreeSet<Values> {
        (0..9).map(|it| [it / 3 * ONE, 0, ONE, it % 3 * ONE, 0, 0]).collect()
    }

    pub(crate) fn allows_silence(&self, state: usize, values: &Values, delay: i64) -> bool {
        let leaving = || self.edges.iter().filter(|it| it.source == state);
        leaving().any(|it| it.port != STIMULUS && it.can_fire(values, delay + 1))
            || !leaving().any(|it| it.port > WATCHED && it.can_fire(values, 0))
    }
}

impl Display for Sum {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|&var| write!(f, "{} + ", NAMES[var]))?;
        self.1.fmt(f)
    }
}

impl Display for Test {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Compare(var, relation, sum) => write!(f, "{} {relation} {sum}", NAMES[*var]),
            Self::Either(a, b) => write!(f, "{a} || {b}"),
        }
    }
}

impl Display for Edge {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.statements.iter().try_for_each(|statement| match statement {
            Statement::Guard(test) => write!(f, "guard {test}; "),
            Statement::Assign(var, sum) => write!(f, "{} := {sum}; ", NAMES[*var]),
            Statement::When(test, var, sum) => {
                write!(f, "if {test} {{ {} := {sum}; }} ", NAMES[*var])
            }
            Statement::Receive(var) => write!(f, "input {}({}); ", PORTS[self.port], NAMES[*var]),
            Statement::Emit(sum) => write!(f, "output Out({sum}); "),
            Statement::Signal => write!(f, "output Sig; "),
        })
    }
}

/// The model in XLIA.
impl Display for Machine {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(
            "statemachine Random {
  port input In(int); port input Env(uint); port output Out(int); port output Sig;
  var int TM, delay_1 = 0, let = 1; const interval<int [0, 2]> K;
  var clock urational cl, c; @init { guard 0 <= TM <= 2; }\n",
        )?;
        for state in 0..self.states {
            writeln!(f, "  state{} q{state} {{", if state == 0 { "<start>" } else { "" })?;
            for (index, edge) in self.edges.iter().enumerate().filter(|it| it.1.source == state) {
                writeln!(f, "    transition t{index} --> q{} {{ {edge}}}", edge.target)?;
            }
            writeln!(f, "  }}")?;
        }
        f.write_str("}")
    }
}
