//! The members of an event's object, sorted by what their keys say that they hold.

use std::time::Duration;

use rustc_hash::FxHashMap;
use serde_json::value::RawValue;
use smallvec::SmallVec;

use super::object::{Object, is_null};
use crate::trace::titles::{Clock, Title};

/// How many different keys are remembered. A log may use data as keys.
const KEYS_REMEMBERED: usize = 1024;

/// A key and its value.
pub(super) type Member<'a> = (&'a str, &'a RawValue);

/// A key that may give the time: its rank, what it counts from, and its unit.
type ClockKey<'a> = (u8, Clock, Option<Duration>, Member<'a>);

/// The members of one object, by their roles. A member that is `null` counts as absent.
#[derive(Default)]
pub(super) struct Fields<'a> {
    clocks: SmallVec<[ClockKey<'a>; 2]>,
    /// Each key that may name the port, the best first.
    pub(super) ports: SmallVec<[(u8, Member<'a>); 2]>,
    pub(super) args: Option<Member<'a>>,
    /// Another name for `args`, such as `values`.
    pub(super) list: Option<Member<'a>>,
    /// `arg1`, `arg2` and so on.
    pub(super) numbered: Vec<(usize, &'a RawValue)>,
    pub(super) quiescence: Option<Member<'a>>,
    pub(super) stall: Option<Member<'a>>,
    pub(super) link: Option<Member<'a>>,
    pub(super) relayed: Option<Member<'a>>,
    pub(super) unreadable: Option<Member<'a>>,
    pub(super) stopped: Option<Member<'a>>,
    pub(super) why: Option<Member<'a>>,
    /// The first key that is none of these. A log may carry more than we need.
    pub(super) other: Option<&'a str>,
    /// The first key that repeats an earlier one.
    pub(super) repeated: Option<&'a str>,
}

#[derive(Clone, Copy)]
enum Role {
    Titled(Title),
    Args,
    Stall,
    Relayed,
    Unreadable,
    Stopped,
    Why,
}

impl Role {
    fn of(key: &str) -> Self {
        match key.to_ascii_lowercase().as_str() {
            "args" => Self::Args,
            "stall" => Self::Stall,
            "relayed" => Self::Relayed,
            "unreadable" => Self::Unreadable,
            "stopped" => Self::Stopped,
            "why" => Self::Why,
            _ => Self::Titled(Title::of(key)),
        }
    }
}

/// A cache of the role of each key, which is costly to work out for every line.
#[derive(Default)]
pub(super) struct Roles(FxHashMap<Box<str>, Role>);

impl Roles {
    fn of(&mut self, key: &str) -> Role {
        self.0.get(key).copied().unwrap_or_else(|| {
            let role = Role::of(key);
            if self.0.len() < KEYS_REMEMBERED {
                self.0.insert(key.into(), role);
            }
            role
        })
    }

    pub(super) fn sort<'a>(&mut self, object: &'a Object<'_>) -> Fields<'a> {
        let mut fields = Fields::default();
        for (key, value) in object.0.iter().filter(|(_, value)| !is_null(value)) {
            let member = (&**key, *value);
            let is_same = |earlier: &Member| earlier.0.eq_ignore_ascii_case(key);
            let fill = |field: &mut Option<Member<'a>>| field.replace(member).is_some();
            let is_repeated = match self.of(key) {
                Role::Titled(Title::Clock(rank, clock, unit)) => {
                    fields.clocks.push((rank, clock, unit, member));
                    fields.clocks.iter().rev().skip(1).take(8).any(|it| is_same(&it.3))
                }
                Role::Titled(Title::Port(rank)) => {
                    fields.ports.push((rank, member));
                    fields.ports.iter().rev().skip(1).take(8).any(|it| is_same(&it.1))
                }
                Role::Titled(Title::Quiescence) => fill(&mut fields.quiescence),
                Role::Titled(Title::Link) => fill(&mut fields.link),
                Role::Args => fill(&mut fields.args),
                Role::Stall => fill(&mut fields.stall),
                Role::Relayed => fill(&mut fields.relayed),
                Role::Unreadable => fill(&mut fields.unreadable),
                Role::Stopped => fill(&mut fields.stopped),
                Role::Why => fill(&mut fields.why),
                Role::Titled(title) => {
                    match title {
                        Title::Value(number) => fields.numbered.push((number, value)),
                        Title::List => _ = fields.list.get_or_insert(member),
                        _ => {}
                    }
                    fields.other.get_or_insert(key);
                    false
                }
            };
            if is_repeated {
                fields.repeated.get_or_insert(key);
            }
        }
        fields.ports.sort_unstable_by_key(|(rank, _)| *rank);
        fields.numbered.sort_unstable_by_key(|(number, _)| *number);
        fields
    }
}

impl<'a> Fields<'a> {
    /// The best key for a delay or a time, with its unit. A key with a unit, such as `time_ms`, is as
    /// likely to hold how long something took, so it counts only if there is no other.
    pub(super) fn clock(&self, wanted: Clock) -> Option<(Member<'a>, Option<Duration>)> {
        let has_plain = self.clocks.iter().any(|(_, _, unit, _)| unit.is_none());
        let fitting = self.clocks.iter().filter(|it| it.1 == wanted && it.2.is_none() == has_plain);
        fitting.min_by_key(|it| it.0).map(|&(_, _, unit, member)| (member, unit))
    }
}
