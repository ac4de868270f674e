//! The `[log]` table of a scenario. See `docs/logs.md`.

use super::document::{Item, Read};
use crate::logs::mapping::{
    Arg, Calendar, Condition, FieldFormat, FieldNames, Mapping, Pattern, Rule,
};
use crate::model::Ports;
use crate::text::suggestion;

#[rustfmt::skip]
const KEYS: [&str; 15] = [
    "line", "format", "time", "time_format", "timezone", "year", "session", "message", "port",
    "args", "link", "events", "ignore", "midway", "skip_unknown",
];

/// Reads the table `log` into the mapping that turns a log's lines into events on `ports`.
pub(super) fn mapping(log: &Item, ports: &Ports) -> Read<Mapping> {
    if log.is_list() {
        return Err(log
            .key_place()
            .error("write [log], once: `line` may list several forms of line"));
    }
    log.allow(&KEYS)?;
    let calendar = calendar(log)?;
    let time = &calendar.regex();
    let patterns =
        |key| log.list_at(key).iter().map(|it| pattern(it, time)).collect::<Read<Vec<_>>>();
    let lines = patterns("line")?;
    if let Some(events) = log.get("events").filter(Item::is_table) {
        let form = "events = [{ port = …, match = … }]";
        return Err(events
            .key_place()
            .error(format!("`events` is a list, since its order counts: {form}")));
    }
    let rules =
        log.list_at("events").iter().map(|it| rule(it, time, ports)).collect::<Read<Vec<_>>>()?;
    let is_captured = |name| {
        let mut all = lines.iter().chain(rules.iter().flat_map(Rule::patterns));
        all.any(|pattern| pattern.fields().any(|it| it == name))
    };
    let fields = |key, usual: &[&str]| match log.get(key) {
        Some(given) if given.list().is_empty() => Err(given.must_be("the name of a field")),
        Some(given) => given.list().iter().map(Item::name).collect(),
        None => Ok(usual.iter().map(|it| (*it).to_owned()).collect()),
    };
    let names = FieldNames {
        time: fields("time", &["time", "timestamp", "ts", "@timestamp", "datetime"])?,
        message: fields("message", &["message", "msg"])?,
        port: fields(
            "port",
            if rules.is_empty() { &["port", "channel", "action", "event"] } else { &[] },
        )?,
        args: fields("args", &["args", "values", "params"])?,
        link: fields("link", if is_captured("link") { &["link"] } else { &[] })?,
        session: fields("session", if is_captured("session") { &["session"] } else { &[] })?,
    };
    let usual = if lines.is_empty() { FieldFormat::JsonOrLogfmt } else { FieldFormat::Text };
    let format = log.optional("format", format)?.unwrap_or(usual);
    if format == FieldFormat::Text && lines.is_empty() {
        return Err(log
            .key_place()
            .error(r#"say how a line of text looks, as in line = "{time} {message}""#));
    } else if let Some(line) = log.get("line").filter(|_| format == FieldFormat::Csv) {
        return Err(line
            .key_place()
            .error("a table's first row names its fields, so it has no `line`"));
    }
    Ok(Mapping { ignored: patterns("ignore")?, lines, format, names, calendar, rules })
}

fn format(item: &Item) -> Read<FieldFormat> {
    item.parsed(r#""text", "json", "logfmt" or "csv""#, |name| match name {
        "text" => Some(FieldFormat::Text),
        "json" => Some(FieldFormat::Json),
        "logfmt" => Some(FieldFormat::Logfmt),
        "csv" => Some(FieldFormat::Csv),
        _ => None,
    })
}

fn calendar(log: &Item) -> Read<Calendar> {
    let mut calendar = Calendar::default();
    for format in log.list_at("time_format") {
        calendar.add_format(format.string()?).map_err(|error| format.error(error))?;
    }
    if let Some(zone) = log.get("timezone") {
        calendar.set_zone(zone.string()?).map_err(|error| zone.error(error))?;
    }
    let year = |text: &str| text.parse().ok().filter(|year| (1970..9999).contains(year));
    calendar.year = log.optional("year", |item| item.parsed("a year, such as 2025", year))?;
    Ok(calendar)
}

/// A text with placeholders, or `{ regex = …, types = … }`. `time` is the regex of `{time}`.
fn pattern(item: &Item, time: &str) -> Read<Pattern> {
    if !item.is_table() {
        return Pattern::of_text(&item.scalar()?, time).map_err(|error| item.error(error));
    }
    item.allow(&["regex", "types"])?;
    let types = item.list_at("types").iter().map(Item::string).collect::<Read<Vec<_>>>()?;
    let regex = item.required("regex")?;
    Pattern::of_regex(regex.string()?, &types).map_err(|error| regex.error(error))
}

fn rule(entry: &Item, time: &str, ports: &Ports) -> Read<Rule> {
    entry.allow(&["port", "match", "args", "end"])?;
    let ends = entry.optional("end", Item::boolean)?.unwrap_or(false);
    let port = if ends { entry.get("port") } else { Some(entry.required("port")?) };
    let position = |item: Item| {
        let name = item.string()?;
        let unknown =
            || format!("the model has no port `{name}`{}", suggestion(name, ports.names()));
        ports.position(name).ok_or_else(|| item.error(unknown()))
    };
    let (wanted, mut conditions) = (entry.required("match")?, Vec::new());
    match wanted.get("json").or_else(|| wanted.get("fields")) {
        Some(fields) => {
            wanted.allow(&[fields.key])?;
            for field in fields.entries()? {
                add_conditions(&field, field.key.to_owned(), time, &mut conditions)?;
            }
            if conditions.is_empty() {
                return Err(fields.must_be("a table with at least one field"));
            }
        }
        None if wanted.is_list() => return Err(wanted.must_be("one pattern: an event is one line")),
        None => {
            wanted
                .is_table()
                .then(|| wanted.allow(&["regex", "types", "fields", "json"]))
                .transpose()?;
            conditions.push((None, pattern(&wanted, time)?));
        }
    }
    let args = entry.optional("args", |args| args.list().iter().map(arg).collect())?;
    Rule::new((port.map(position).transpose()?, ends), conditions, args, ports)
        .map_err(|error| entry.error(error))
}

/// Adds what `item` asks of the field at `path`, or of those within it.
fn add_conditions(
    item: &Item,
    path: String,
    time: &str,
    conditions: &mut Vec<Condition>,
) -> Read<()> {
    if item.is_list() {
        let mut items = item.list().into_iter().enumerate();
        items.try_for_each(|(at, it)| add_conditions(&it, format!("{path}.{at}"), time, conditions))
    } else if item.is_table() && item.get("regex").is_none() {
        let entries = item.entries()?;
        entries
            .iter()
            .try_for_each(|it| add_conditions(it, format!("{path}.{}", it.key), time, conditions))
    } else {
        conditions.push((Some(path), pattern(item, time)?));
        Ok(())
    }
}

/// `"{0}"` for a capture, `"{name}"` for a field, or a constant.
fn arg(item: &Item) -> Read<Arg> {
    let text = item.scalar()?;
    Ok(match text.strip_prefix('{').and_then(|it| it.strip_suffix('}')) {
        Some(inside) => inside.parse().map_or_else(|_| Arg::Field(inside.to_owned()), Arg::Capture),
        None => Arg::Constant(text),
    })
}
