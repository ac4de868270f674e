//! The keys that make connections and processes events of the model, such as `on_close`.

use tioco_adapters::Events;

use super::document::{FileSpan, Item, Read};
use super::instance::Instance;
use crate::model::{Direction, Port};
use crate::text::counted;

/// The event keys of a `[[link]]`. A `[[process]]` has `on_exit`.
pub(super) const KEYS: [&str; 4] = ["connect", "disconnect", "on_close", "on_accept"];

/// A port that stands for something other than a message: a connection that opens or closes, or a
/// process that exits.
#[derive(Debug)]
pub(super) struct DeclaredEvent {
    key: &'static str,
    pub(super) port: String,
    pub(super) place: FileSpan,
}

impl DeclaredEvent {
    /// The ports that `table` names under `keys`.
    pub(super) fn all_of(
        table: &Item,
        keys: &[&'static str],
        instance: &Instance,
    ) -> Read<Vec<Self>> {
        let mut events = Vec::new();
        for (key, item) in keys.iter().filter_map(|key| Some((*key, table.get(key)?))) {
            let names =
                item.names().ok().filter(|it| it.len() == 1 || it.len() > 1 && is_input(key));
            let names = names.ok_or_else(|| item.must_be("the name of a port"))?;
            events.extend(names.into_iter().map(|(name, place)| Self {
                key,
                port: instance.port(&name),
                place,
            }));
        }
        Ok(events)
    }

    /// Whether the tester causes it.
    pub(super) fn is_input(&self) -> bool {
        is_input(self.key)
    }

    /// Requires that `port` has the direction and the values that this event can have. An input may
    /// carry values only if it `has_template` to send them with.
    pub(super) fn check(&self, port: &Port, has_template: bool) -> Read<()> {
        let (key, name) = (self.key, &port.name);
        let carried = counted(port.parameters.len(), "value");
        let cause =
            match (port.direction == Direction::Input, self.is_input(), &port.parameters[..]) {
                (false, true, _) => {
                    format!("`{key}` is what the tester does, so `{name}` must be an input")
                }
                (true, false, _) => {
                    format!("`{key}` is what the system does, so `{name}` must be an output")
                }
                (_, _, []) => return Ok(()),
                (true, ..) if has_template => return Ok(()),
                (true, ..) => {
                    format!("`{name}` carries {carried}, so it needs a template in `send` too")
                }
                (.., [status]) if key == "on_exit" && status.of.sort.is_numeric() => return Ok(()),
                _ if key == "on_exit" => {
                    format!("`{name}` may carry only an integer, the exit status")
                }
                _ => format!("`{name}` carries {carried}, but `{key}` gives none"),
            };
        Err(self.place.error(cause))
    }
}

fn is_input(key: &str) -> bool {
    !key.starts_with("on_")
}

/// The events of a link, as the adapters take them.
pub(super) fn of_link(declared: &[DeclaredEvent], reconnect: bool) -> Events {
    let ports = |key| declared.iter().filter(move |it| it.key == key).map(|it| it.port.clone());
    let mut events = Events::default();
    events.connect = ports("connect").collect();
    events.disconnect = ports("disconnect").collect();
    events.on_close = ports("on_close").next();
    events.on_accept = ports("on_accept").next();
    events.reconnect = reconnect;
    events
}
