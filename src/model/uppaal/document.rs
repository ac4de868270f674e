//! The XML of an UPPAAL file: its templates as graphs, whose labels are still text.

use std::collections::HashMap;

use roxmltree::{Node, ParsingOptions};

use super::source::{Extent, Parsed, Source};
use crate::model::network::Urgency;
use crate::text::Diagnostic;

/// The most elements, attributes and texts in a file.
const MAX_NODES: u32 = 4_000_000;

/// Where the editor has put something, in its pixels.
pub(crate) type Point = (f64, f64);

/// The parts of a file. Each piece of UPPAAL's language is an [`Extent`] of the file, not yet
/// parsed.
pub(super) struct Document {
    pub(super) declarations: Vec<Extent>,
    pub(super) templates: Vec<Template>,
    /// The old `<instantiation>`, and `<system>`.
    pub(super) system: Vec<Extent>,
    /// The target and the content of each processing instruction, such as `<?tioco-set N=3?>`.
    pub(super) instructions: Vec<(String, Extent)>,
}

#[derive(Clone, Debug)]
pub(crate) struct Template {
    pub(crate) name: String,
    pub(crate) locations: Vec<Location>,
    pub(crate) transitions: Vec<Transition>,
    /// The position of the initial location.
    pub(crate) start: usize,
    pub(super) parameters: Option<Extent>,
    pub(super) declarations: Option<Extent>,
}

#[derive(Clone, Debug)]
pub(crate) struct Location {
    /// Its name, or else its id.
    pub(crate) name: String,
    pub(super) id: String,
    pub(crate) point: Option<Point>,
    pub(crate) urgency: Urgency,
    pub(crate) labels: Vec<Label>,
    /// Where its start tag is, to point at in an error.
    pub(super) tag: Extent,
}

#[derive(Clone, Debug)]
pub(crate) struct Transition {
    pub(crate) source: usize,
    pub(crate) target: usize,
    pub(crate) labels: Vec<Label>,
    /// The points at which its line bends.
    pub(crate) nails: Vec<Point>,
    /// Where the id of its target is written.
    pub(super) target_id: Extent,
    pub(super) tag: Extent,
}

#[derive(Clone, Debug)]
pub(crate) struct Label {
    pub(crate) kind: LabelKind,
    pub(crate) text: String,
    pub(crate) point: Option<Point>,
    pub(super) extent: Extent,
}

/// The labels that mean something here. Comments, rates and test code do not.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum LabelKind {
    Name,
    Invariant,
    Select,
    Guard,
    Synchronisation,
    Update,
}

/// For each template that cannot be used, by its name, the reason. That is an error only if the
/// system line asks for it.
pub(super) type Unusable = HashMap<String, Diagnostic>;

pub(super) fn read(source: &Source<'_>) -> Parsed<(Document, Unusable)> {
    if let Some(at) = entity_declaration(source.text) {
        return source.refuse(&(at..at + 8), "entity declarations");
    }
    // The DTD that every UPPAAL file names is allowed, and never fetched.
    let options =
        ParsingOptions { allow_dtd: true, nodes_limit: MAX_NODES, ..ParsingOptions::default() };
    let xml = roxmltree::Document::parse_with_options(source.text, options);
    let xml = xml.map_err(|error| malformed(source, &error))?;
    let root = xml.root_element();
    if !root.has_tag_name("nta") {
        return source
            .fail(&tag(root), "this is not an UPPAAL model, whose root element is `<nta>`");
    }
    let contents = |name| Vec::from_iter(children(root, name).map(|it| content(source, it)));
    let instruction = |node: Node<'_, '_>| {
        let (target, range) = (node.pi()?.target, node.range());
        Some((target.to_owned(), range.start + 2 + target.len()..range.end - 2))
    };
    let mut document = Document {
        declarations: contents("declaration"),
        templates: Vec::new(),
        system: [contents("instantiation"), contents("system")].concat(),
        instructions: xml.root().children().filter_map(instruction).collect(),
    };
    if document.system.is_empty() {
        return source.fail(&tag(root), "the model has no `<system>`");
    }
    let (mut unusable, mut names) = (Unusable::new(), std::collections::HashSet::new());
    for node in children(root, "template") {
        let Some(name) = name_label(source, node) else {
            return source.fail(&tag(node), "this template has no name");
        };
        if !names.insert(name.text.clone()) {
            return source
                .fail(&name.extent, format_args!("there are two templates `{}`", name.text));
        }
        match template(source, node, name.text.clone()) {
            Ok(template) => document.templates.push(template),
            Err(error) => {
                let error = error.within(format_args!("template {}", name.text));
                unusable.insert(name.text, error);
            }
        }
    }
    Ok((document, unusable))
}

/// Where the file declares an entity, if it does. UPPAAL writes none, and a few lines of them can
/// expand to gigabytes.
fn entity_declaration(text: &str) -> Option<usize> {
    text.find("<!DOCTYPE").and_then(|start| Some(start + text[start..].find("<!ENTITY")?))
}

fn malformed(source: &Source<'_>, error: &roxmltree::Error) -> Diagnostic {
    use roxmltree::Error::{NoRootNode, UnclosedRootNode, UnexpectedEndOfStream};
    let position = error.pos();
    let line: usize =
        source.text.split_inclusive('\n').take(position.row as usize - 1).map(str::len).sum();
    let column = source.text[line..].char_indices().nth(position.col as usize - 1);
    let at = match error {
        NoRootNode | UnclosedRootNode | UnexpectedEndOfStream => source.text.trim_end().len(),
        _ => column.map_or(source.text.len(), |it| line + it.0),
    };
    let cause = error.to_string().replace(&format!(" at {position}"), "");
    source.error(&(at..at + 1), format_args!("this is not well-formed XML: {cause}"))
}

fn children<'a, 'i>(node: Node<'a, 'i>, name: &'static str) -> impl Iterator<Item = Node<'a, 'i>> {
    node.children().filter(move |it| it.has_tag_name(name))
}

/// The name in the element's start tag.
fn tag(node: Node<'_, '_>) -> Extent {
    node.range().start..node.range().start + 1 + node.tag_name().name().len()
}

/// All that is between the element's tags.
fn content(source: &Source<'_>, node: Node<'_, '_>) -> Extent {
    let whole = node.range();
    let attributes = node.attributes().map(|it| it.range().end).max().unwrap_or(whole.start);
    let start =
        source.text[attributes..whole.end].find('>').map_or(whole.end, |it| attributes + it + 1);
    start..source.text[start..whole.end].rfind("</").map_or(start, |it| start + it)
}

fn point(node: Node<'_, '_>) -> Option<Point> {
    let coordinate =
        |name| node.attribute(name)?.trim().parse().ok().filter(|it: &f64| it.abs() < 1e7);
    coordinate("x").zip(coordinate("y"))
}

fn label(source: &Source<'_>, node: Node<'_, '_>, kind: LabelKind) -> Option<Label> {
    let extent = content(source, node);
    let text = source.decoded(&extent).trim().to_owned();
    (!text.is_empty()).then(|| Label { kind, text, point: point(node), extent })
}

fn name_label(source: &Source<'_>, node: Node<'_, '_>) -> Option<Label> {
    label(source, children(node, "name").next()?, LabelKind::Name)
}

fn labels(source: &Source<'_>, node: Node<'_, '_>) -> Parsed<Vec<Label>> {
    let mut labels: Vec<Label> = name_label(source, node).into_iter().collect();
    for child in children(node, "label") {
        let kind =
            match (node.has_tag_name("location"), child.attribute("kind").unwrap_or_default()) {
                (true, "invariant") => LabelKind::Invariant,
                (false, "select") => LabelKind::Select,
                (false, "guard") => LabelKind::Guard,
                (false, "synchronisation") => LabelKind::Synchronisation,
                (false, "assignment") => LabelKind::Update,
                (_, "comments" | "exponentialrate" | "probability") => continue,
                (_, other) if other.starts_with("testcode") => continue,
                (_, other) => {
                    let owner = node.tag_name().name();
                    return source.fail(
                        &tag(child),
                        format_args!("a {owner} has no label of the kind `{other}`"),
                    );
                }
            };
        let Some(label) = label(source, child, kind) else { continue };
        if labels.iter().any(|it| it.kind == kind) {
            return source.fail(&tag(child), "there is a label of this kind already");
        }
        labels.push(label);
    }
    Ok(labels)
}

fn template(source: &Source<'_>, node: Node<'_, '_>, name: String) -> Parsed<Template> {
    if let Some(branchpoint) = children(node, "branchpoint").next() {
        return source.refuse(&tag(branchpoint), "branchpoints");
    }
    let (mut locations, mut positions) = (Vec::new(), HashMap::new());
    let mut names = std::collections::HashSet::new();
    for child in children(node, "location") {
        let Some(id) = child.attribute("id") else {
            return source.fail(&tag(child), "this location has no `id`");
        };
        let labels = labels(source, child)?;
        let named = labels.iter().find(|it| it.kind == LabelKind::Name);
        let mut name = named.map_or(id, |it| &it.text).to_owned();
        if positions.insert(id, locations.len()).is_some() {
            return source.fail(&tag(child), format_args!("two locations have the id `{id}`"));
        }
        if !names.insert(name.clone()) {
            name = format!("{name}_{id}");
        }
        let urgency = match ["committed", "urgent"].map(|it| children(child, it).next().is_some()) {
            [true, _] => Urgency::Committed,
            [_, true] => Urgency::Urgent,
            _ => Urgency::Ordinary,
        };
        locations.push(Location {
            name,
            id: id.to_owned(),
            point: point(child),
            urgency,
            labels,
            tag: tag(child),
        });
    }
    let referred = |owner: Node<'_, '_>, name: &'static str| {
        let Some(child) = children(owner, name).next() else {
            let cause = format_args!("this {} has no `<{name}>`", owner.tag_name().name());
            return source.fail(&tag(owner), cause);
        };
        let id = child.attribute("ref").unwrap_or_default();
        let unknown = || source.error(&tag(child), format_args!("no location has the id `{id}`"));
        positions.get(id).copied().ok_or_else(unknown)
    };
    let transition = |child| {
        Ok(Transition {
            source: referred(child, "source")?,
            target: referred(child, "target")?,
            labels: labels(source, child)?,
            target_id: children(child, "target")
                .find_map(|it| it.attribute_node("ref"))
                .map_or(0..0, |it| it.range_value()),
            nails: children(child, "nail").filter_map(point).collect(),
            tag: tag(child),
        })
    };
    let first = |name| children(node, name).next().map(|it| content(source, it));
    Ok(Template {
        name,
        transitions: children(node, "transition").map(transition).collect::<Parsed<_>>()?,
        start: referred(node, "init")?,
        locations,
        parameters: first("parameter"),
        declarations: first("declaration"),
    })
}

/// The extent of the label of this kind, if there is one.
pub(super) fn find(labels: &[Label], kind: LabelKind) -> Option<&Extent> {
    labels.iter().find(|it| it.kind == kind).map(|it| &it.extent)
}
