//! The walks and the goals that a scenario asks for.

use super::document::{Item, Read};
use crate::campaign::walk::names_in;
use crate::judge::WalkLimits;
use crate::model::Model;
use crate::text::suggestion;

/// The keys of a `[[purpose]]` that the whole model judges. They may go together.
pub(super) const KINDS: [&str; 2] = ["reach", "walk"];

/// What a `[[purpose]]` with `reach` or `walk` asks for.
pub(super) struct Request {
    pub(super) limits: WalkLimits,
    pub(super) duration: Option<std::time::Duration>,
    pub(super) restart: Option<bool>,
}

/// The `[[purpose]]` of the walk or the goal that has this `name`.
pub(super) fn named<'a>(root: &Item<'a>, name: &str) -> Read<Item<'a>> {
    let mut tables = root.list_at("purpose");
    tables.retain(|table| KINDS.iter().any(|key| table.get(key).is_some()));
    let names = tables.iter().map(name_of).collect::<Read<Vec<_>>>()?;
    let position = names.iter().position(|it| it == name).ok_or_else(|| {
        let nearest = suggestion(name, names.iter().map(String::as_str));
        root.error(format!(
            "--purpose names `{name}`, which is no walk or goal of this scenario{nearest}"
        ))
    })?;
    Ok(tables.swap_remove(position))
}

fn goal_names(reach: &Item) -> Read<Vec<String>> {
    let names =
        reach.list().iter().map(|it| it.string().map(names_in)).collect::<Read<Vec<_>>>()?;
    Ok(names.concat())
}

/// The purpose's `name`, or else `walk`, or `reach-a-b` for a goal.
pub(super) fn name_of(table: &Item) -> Read<String> {
    match (table.optional("name", Item::name)?, table.optional("reach", goal_names)?) {
        (Some(name), _) => Ok(name),
        (None, Some(names)) => Ok(format!("reach-{}", names.join("-"))),
        (None, None) => Ok("walk".to_owned()),
    }
}

impl Request {
    /// A goal that `model` is proved not to reach is refused here, before any system starts.
    pub(super) fn read(table: &Item, model: &Model) -> Read<Self> {
        let goal = |reach: &Item| model.goal(&goal_names(reach)?).map_err(|it| reach.quoting(&it));
        let limits = WalkLimits { goal: table.optional("reach", goal)?, ..WalkLimits::default() };
        let Some(walk) = table.get("walk") else {
            return Ok(Self { limits, duration: None, restart: None });
        };
        if !walk.is_table() {
            return Err(walk.must_be("a table, such as { steps = 200 }"));
        }
        walk.allow(&["steps", "duration", "until_covered", "restart"])?;
        let limits = WalkLimits {
            steps: walk.optional("steps", |it| it.whole(1))?.map(|it| it as usize),
            until_covered: walk.optional("until_covered", Item::boolean)?.unwrap_or(false),
            ..limits
        };
        let duration = walk.optional("duration", Item::duration)?;
        match walk.get("until_covered").filter(|_| limits.until_covered) {
            Some(key) if limits.goal.is_some() => Err(key
                .key_place()
                .error("a walk stops either at its `reach` or once all is covered")),
            None if limits.goal.is_none() && limits.steps.is_none() && duration.is_none() => {
                let advice = "say when to stop, with `steps`, `duration` or `until_covered = true`";
                let end = Some(model.walk_length().ok_or_else(|| walk.error(advice))?);
                let restart = walk.optional("restart", Item::boolean)?;
                Ok(Self { limits: WalkLimits { end, ..limits }, duration, restart })
            }
            _ => Ok(Self { limits, duration, restart: walk.optional("restart", Item::boolean)? }),
        }
    }
}
