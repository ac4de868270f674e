//! Makes one machine from a template.

use std::collections::HashMap;

use super::Lowering;
use super::function::Effects;
use super::resolved_type::Shape;
use super::scope::Object;
use crate::model::effect::Effect;
use crate::model::network::{Action, Edge, Location, Machine};
use crate::model::program::code::{Expression as Code, Fold};
use crate::model::program::{EdgeCode, Synchronisation};
use crate::model::uppaal::document::{Label, LabelKind, Template, Transition, find};
use crate::model::uppaal::parser::{Parser, parse};
use crate::model::uppaal::source::{Extent, Parsed, Source};
use crate::model::uppaal::syntax::{self, Declaration, Expression, Variable};
use crate::text::Diagnostic;

/// A template with its declarations and labels parsed.
pub(in crate::model::uppaal) struct TemplateSyntax {
    pub(super) parameters: Vec<Variable>,
    pub(in crate::model::uppaal) declarations: Vec<Declaration>,
    /// The conjuncts of each location's invariant.
    pub(in crate::model::uppaal) invariants: Vec<Vec<Expression>>,
    pub(in crate::model::uppaal) edges: Vec<syntax::Edge>,
}

/// Names a label of `transition` in an error.
fn in_label(
    template: &Template,
    transition: &Transition,
    label: &str,
) -> impl Fn(Diagnostic) -> Diagnostic {
    let [source, target] =
        [transition.source, transition.target].map(|it| &template.locations[it].name);
    move |error| error.within(format_args!("the {label} of {source} -> {target}"))
}

fn parsed<'a, T: Default>(
    source: &'a Source<'a>,
    extent: Option<&Extent>,
    rule: impl FnOnce(&mut Parser<'a>) -> Parsed<T>,
) -> Parsed<T> {
    extent.map_or_else(|| Ok(T::default()), |it| parse(source, it, rule))
}

impl TemplateSyntax {
    pub(in crate::model::uppaal) fn parse(
        source: &Source<'_>,
        template: &Template,
    ) -> Parsed<Self> {
        let invariant = |location: &crate::model::uppaal::document::Location| {
            parsed(source, find(&location.labels, LabelKind::Invariant), Parser::expressions)
                .map_err(|it| it.within(format_args!("the invariant of {}", location.name)))
        };
        let edge = |transition: &Transition| {
            let label = |kind| find(&transition.labels, kind);
            let within = |label| in_label(template, transition, label);
            Ok(syntax::Edge {
                selected: parsed(source, label(LabelKind::Select), Parser::selection)
                    .map_err(within("select"))?,
                guard: parsed(source, label(LabelKind::Guard), Parser::expressions)
                    .map_err(within("guard"))?,
                synchronisation: parsed(
                    source,
                    label(LabelKind::Synchronisation),
                    Parser::synchronisation,
                )
                .map_err(within("synchronisation"))?,
                updates: parsed(source, label(LabelKind::Update), Parser::expressions)
                    .map_err(within("update"))?,
            })
        };
        Ok(Self {
            parameters: parsed(source, template.parameters.as_ref(), Parser::parameters)
                .map_err(|it| it.within("the parameters"))?,
            declarations: parsed(source, template.declarations.as_ref(), Parser::declarations)
                .map_err(|it| it.within("the declarations"))?,
            invariants: template.locations.iter().map(invariant).collect::<Parsed<_>>()?,
            edges: template.transitions.iter().map(edge).collect::<Parsed<_>>()?,
        })
    }
}

impl Lowering<'_> {
    /// Adds the machine. Its locations and edges are in the template's order.
    pub(super) fn process(
        &mut self,
        name: String,
        template: &Template,
        syntax: &TemplateSyntax,
    ) -> Parsed<()> {
        for declaration in &syntax.declarations {
            self.declare(declaration).map_err(|it| it.within("the declarations"))?;
        }
        let first = self.network.locations.next_idx();
        let machine = self.network.machines.push(Machine { name, start: first + template.start });
        for (location, conjuncts) in template.locations.iter().zip(&syntax.invariants) {
            self.spend(super::COST_OF_A_PART, &location.tag)?;
            self.is_in_invariant = true;
            let invariant = self.conjunction(conjuncts);
            self.is_in_invariant = false;
            let invariant = invariant
                .map_err(|it| it.within(format_args!("the invariant of {}", location.name)))?;
            let site = find(&location.labels, LabelKind::Invariant).map(|it| self.site(it));
            self.program.invariants.push(site.map(|site| (invariant, site)));
            self.network.locations.push(Location {
                name: location.name.clone(),
                line: self.source.line(location.tag.start),
                machine,
                urgency: location.urgency,
                invariant: true.into(),
                is_terminal: false,
                outgoing: Vec::new(),
            });
        }
        let mut alike: HashMap<(usize, usize), usize> = HashMap::new();
        for (transition, labels) in template.transitions.iter().zip(&syntax.edges) {
            self.spend(super::COST_OF_A_PART, &transition.tag)?;
            let code = self.scoped(|lowering| lowering.edge(template, transition, labels))?;
            let target = &template.locations[transition.target].name;
            let name = match alike
                .entry((transition.source, transition.target))
                .and_modify(|it| *it += 1)
                .or_insert(1)
            {
                1 => format!("to_{target}"),
                count => format!("to_{target}#{count}"),
            };
            let on_one_line = |label: &Label| self.source.quoted(&label.extent);
            let id = self.network.edges.push(Edge {
                name,
                line: self.source.line(transition.tag.start),
                source: first + transition.source,
                target: first + transition.target,
                action: Action::Internal,
                effect: Effect::default(),
                conditions: Vec::new(),
                statements: transition.labels.iter().map(on_one_line).collect(),
            });
            self.network.locations[first + transition.source].outgoing.push(id);
            self.program.edges.push(code);
        }
        Ok(())
    }

    /// Lowers a label that must not change anything.
    fn without_effects<T>(
        &mut self,
        extent: &Extent,
        work: impl FnOnce(&mut Self) -> Parsed<T>,
    ) -> Parsed<T> {
        self.effects = Effects::default();
        let result = work(self)?;
        match self.effects.on_model {
            true => {
                self.source.fail(extent, "this assigns to a variable, which only an update may do")
            }
            false => Ok(result),
        }
    }

    fn conjunction(&mut self, conjuncts: &[Expression]) -> Parsed<Code> {
        let each = conjuncts
            .iter()
            .map(|it| self.without_effects(&it.extent, |lowering| lowering.integer(it)));
        let mut codes: Vec<Code> = each.collect::<Parsed<_>>()?;
        Ok(match codes.len() {
            0 => Code::Constant(1),
            1 => codes.remove(0),
            _ => Code::Junction(Fold::All, codes),
        })
    }

    fn edge(
        &mut self,
        template: &Template,
        transition: &Transition,
        labels: &syntax::Edge,
    ) -> Parsed<EdgeCode> {
        let within = |label| in_label(template, transition, label);
        let selected = labels.selected.iter().map(|it| self.bind(it));
        let selected = selected.collect::<Parsed<_>>().map_err(within("select"))?;
        let guard = self.conjunction(&labels.guard).map_err(within("guard"))?;
        let synchronisation = labels.synchronisation.as_ref().map(|(channel, sends)| {
            let shape = Shape::Channel { is_urgent: false, is_broadcast: false };
            let Object { reference, .. } =
                self.without_effects(&channel.extent, |it| it.object_like(channel, &shape))?;
            let candidates = self.program.candidates(&reference);
            self.spend(candidates.len(), &channel.extent)?;
            Ok(Synchronisation { channel: reference, sends: *sends, candidates })
        });
        let synchronisation = synchronisation.transpose().map_err(within("synchronisation"))?;
        let updates = labels.updates.iter().map(|it| self.effect(it));
        let updates = updates.collect::<Parsed<_>>().map_err(within("update"))?;
        let telling = [LabelKind::Update, LabelKind::Guard]
            .into_iter()
            .find_map(|it| find(&transition.labels, it));
        let site = self.site(telling.unwrap_or(&transition.tag));
        Ok(EdgeCode { selected, guard, synchronisation, updates, site })
    }
}
