//! Small faults that can be put into the text of an UPPAAL model, for mutation testing.
//!
//! They are in the templates of the system's processes and in the global functions. All the
//! processes of a template share its fault.

use std::ops::Range;

use super::document::{self, Template};
use super::lower::TemplateSyntax;
use super::parser::{Parser, parse};
use super::source::{Extent, Source};
use super::syntax::{Declaration, Expression, Form, Statement};
use crate::logic::Relation;
use crate::model::Model;
use crate::model::program::Side;
use crate::model::program::code::{CodeOperator, Fold};

/// One edit of a model's text.
pub(crate) struct Fault {
    pub(crate) line: usize,
    /// The edge, the location or the function that it is in, such as `Gate.Free -> Occ`.
    pub(crate) place: String,
    pub(crate) kind: FaultKind,
    /// The edit in words, such as "`x <= 5` becomes `x < 5`".
    pub(crate) words: String,
    /// The bytes of the model's text that it replaces.
    pub(crate) replaced: Range<usize>,
    /// The text to put there, escaped for XML.
    pub(crate) replacement: String,
}

#[derive(Clone, Copy)]
pub(crate) enum FaultKind {
    Comparison,
    Constant,
    Assignment,
    ClockReset,
    Target,
}

/// Walks the syntax of a model, and collects the faults that each part can have.
struct Finder<'a> {
    source: &'a Source<'a>,
    /// The names of the clocks, without those of their processes and their indices.
    clocks: Vec<&'a str>,
    place: String,
    faults: Vec<Fault>,
}

/// The faults for `model`, which was read from `text`. There are none for a model in XLIA.
pub(crate) fn faults(model: &Model, text: &str) -> Vec<Fault> {
    let (source, network) = (Source::new(text), &model.network);
    let (Some(extras), Ok((document, _))) = (&model.uppaal, document::read(&source)) else {
        return Vec::new();
    };
    let clocks = network.clocks().filter_map(|it| it.name().rsplit('.').next()?.split('[').next());
    let mut finder = Finder {
        source: &source,
        clocks: clocks.collect(),
        place: String::new(),
        faults: Vec::new(),
    };
    for extent in &document.declarations {
        finder.functions(&parse(&source, extent, Parser::declarations).unwrap_or_default(), "");
    }
    for (position, template) in document.templates.iter().enumerate() {
        if network.machines_of(Side::System).any(|it| extras.made_from[it] == position)
            && let Ok(syntax) = TemplateSyntax::parse(&source, template)
        {
            finder.template(template, &syntax);
        }
    }
    finder.faults
}

fn spelling(relation: Relation) -> &'static str {
    match relation {
        Relation::Lt => "<",
        Relation::Le => "<=",
        Relation::Eq => "==",
        Relation::Ne => "!=",
        Relation::Ge => ">=",
        Relation::Gt => ">",
    }
}

impl Finder<'_> {
    /// Puts `new`, which is plain text, in the place of `old`.
    fn replace(&mut self, kind: FaultKind, old: &Extent, new: &str) {
        let words = format!("`{}` becomes `{new}`", self.source.quoted(old));
        self.add(kind, old, new, words);
    }

    fn add(&mut self, kind: FaultKind, old: &Extent, new: &str, words: String) {
        let before = &self.source.text[..old.start];
        let replacement = match before.rfind("<![CDATA[") > before.rfind("]]>") {
            true => new.to_owned(),
            false => new.replace('&', "&amp;").replace('<', "&lt;"),
        };
        let (line, place) = (self.source.line(old.start), self.place.clone());
        self.faults.push(Fault { line, place, kind, words, replaced: old.clone(), replacement });
    }

    fn text(&self, expression: &Expression) -> String {
        self.source.decoded(&expression.extent)
    }

    fn is_clock(&self, expression: &Expression) -> bool {
        match &expression.form {
            Form::Name(name) => self.clocks.contains(&name.as_str()),
            Form::Index(operands) | Form::Binary(CodeOperator::Subtract, operands) => {
                self.is_clock(&operands[0])
            }
            _ => false,
        }
    }

    /// `expression` with 1 added or taken away.
    fn shifted(&self, expression: &Expression, by: i32) -> String {
        let sign = if by > 0 { '+' } else { '-' };
        match expression.form {
            Form::Number(value) => value.saturating_add(by).to_string(),
            Form::Name(_) | Form::Index(_) | Form::Field(..) | Form::Call(..) => {
                format!("{} {sign} 1", self.text(expression))
            }
            _ => format!("({}) {sign} 1", self.text(expression)),
        }
    }

    fn template(&mut self, template: &Template, syntax: &TemplateSyntax) {
        self.functions(&syntax.declarations, &format!("{}.", template.name));
        for (location, conjuncts) in template.locations.iter().zip(&syntax.invariants) {
            self.place = format!("{}.{}", template.name, location.name);
            conjuncts.iter().for_each(|it| self.condition(it));
        }
        for (transition, labels) in template.transitions.iter().zip(&syntax.edges) {
            let [source, target] =
                [transition.source, transition.target].map(|it| &template.locations[it]);
            self.place = format!("{}.{} -> {}", template.name, source.name, target.name);
            labels.guard.iter().for_each(|it| self.condition(it));
            labels.updates.iter().for_each(|it| self.update(it));
            // The wrong target is the edge's own source, or for a self-loop the initial location.
            let wrong =
                if source.id == target.id { &template.locations[template.start] } else { source };
            if wrong.id != target.id {
                let words = format!("it leads to {}", wrong.name);
                self.add(FaultKind::Target, &transition.target_id, &wrong.id, words);
            }
        }
    }

    fn functions(&mut self, declarations: &[Declaration], prefix: &str) {
        for declaration in declarations {
            if let Declaration::Function(function) = declaration {
                self.place = format!("{prefix}{}()", function.name.text);
                self.statement(&function.body);
            }
        }
    }

    /// Adds the faults of a statement. The counters of loops are left alone: a loop that never ends
    /// is no fault that a test could see.
    fn statement(&mut self, statement: &Statement) {
        match statement {
            Statement::Do(expression) => self.update(expression),
            Statement::Block(statements) => statements.iter().for_each(|it| self.statement(it)),
            Statement::If(branches) => {
                for (condition, branch) in branches {
                    condition.iter().for_each(|it| self.condition(it));
                    self.statement(branch);
                }
            }
            Statement::Loop { body, step, .. } if !step.is_empty() => self.statement(body),
            Statement::Each(_, body) => self.statement(body),
            Statement::Return(Some(value), _) => self.condition(value),
            _ => {}
        }
    }

    fn condition(&mut self, condition: &Expression) {
        match &condition.form {
            Form::Junction(_, parts) => parts.iter().for_each(|it| self.condition(it)),
            Form::Not(inner) | Form::Quantified(Fold::All | Fold::Any, _, inner) => {
                self.condition(inner)
            }
            Form::Binary(CodeOperator::Compare(relation), operands) => {
                let [left, right] = &**operands;
                let is_timed = self.is_clock(left) || self.is_clock(right);
                let other = match relation {
                    Relation::Lt => Relation::Le,
                    Relation::Le => Relation::Lt,
                    Relation::Ge => Relation::Gt,
                    Relation::Gt => Relation::Ge,
                    Relation::Eq if is_timed => Relation::Le,
                    Relation::Eq | Relation::Ne => relation.negated(),
                };
                let (first, second) = (self.text(left), self.text(right));
                let whole = left.extent.start..right.extent.end;
                self.replace(
                    FaultKind::Comparison,
                    &whole,
                    &format!("{first} {} {second}", spelling(other)),
                );
                if is_timed || !matches!(relation, Relation::Eq | Relation::Ne) {
                    for by in [1, -1] {
                        let new =
                            format!("{first} {} {}", spelling(*relation), self.shifted(right, by));
                        self.replace(FaultKind::Constant, &whole, &new);
                    }
                }
            }
            _ => {}
        }
    }

    fn update(&mut self, update: &Expression) {
        let kind = match &update.form {
            Form::Assign { operands, .. } if self.is_clock(&operands[0]) => FaultKind::ClockReset,
            Form::Assign { .. } | Form::Call(..) => FaultKind::Assignment,
            _ => return,
        };
        let words = format!("`{}` is left out", self.source.quoted(&update.extent));
        self.add(kind, &update.extent, "0", words);
    }
}
