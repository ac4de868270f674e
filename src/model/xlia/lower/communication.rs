//! The statements `input` and `output`. An aggregate is carried as its scalars, in order.

use std::collections::BTreeSet;

use super::Lowering;
use super::resolved_type::Shape;
use super::run::{Event, Run};
use crate::logic::{Sort, Term, Value};
use crate::model::moves::argument;
use crate::model::port::Direction;
use crate::model::xlia::syntax::{Communication, Expression, Form};
use crate::model::xlia::tokens::Parsed;
use crate::text::counted;

/// One parameter of the port on which a statement communicates.
struct Carried {
    shape: Shape,
    /// The event's arguments for its cells.
    arguments: Vec<Term>,
    /// For each cell, its name in messages, such as "value 2 of Auth".
    names: Vec<String>,
}

impl<'a> Lowering<'a> {
    /// Lowers an `input` or an `output`. An input assigns the event's arguments to its variables.
    /// An output becomes a guard that says what each argument equals.
    pub(super) fn communication(&mut self, written: &'a Communication<'a>) -> Parsed<()> {
        let Communication { direction, port: name, arguments, span } = written;
        let port = self.port(*name, *direction)?;
        let carried = self.carried(port, name.text);
        self.spend(carried.iter().map(|it| it.shape.width - 1).sum(), span)?;
        let mut emitted = Vec::new();
        if *direction == Direction::Output {
            for (value, parameter) in arguments.iter().zip(&carried) {
                let value = self.expression(value)?;
                emitted.push(self.fitted(&value, &parameter.shape, &parameter.names[0])?);
            }
            // The guards come after all the values, so that no mistake in a value depends on them.
            for ((values, parameter), written) in emitted.iter().zip(&carried).zip(arguments) {
                let cells = parameter.shape.cells(&self.tokens.wording(&written.span));
                for (at, (value, cell)) in values.iter().zip(cells).enumerate() {
                    let wording = format!("{} is {}", parameter.names[at], cell.name);
                    self.now.require(wording, parameter.arguments[at].equals(value));
                }
            }
        } else {
            let mut assigned = BTreeSet::new();
            for (target, parameter) in arguments.iter().zip(&carried) {
                self.receive(target, parameter, &mut assigned)?;
            }
        }
        // An input may leave all of its values unread.
        let count = arguments.len();
        if count != carried.len() && (count > 0 || *direction == Direction::Output) {
            let cause =
                format!("{} carries {}, not {count}", name.text, counted(carried.len(), "value"));
            return self.tokens.fail(span.clone(), cause);
        }
        for Carried { shape, arguments, names } in &carried {
            for ((cell, value), name) in shape.cells("").iter().zip(arguments).zip(names) {
                self.now
                    .require(format!("{name} is {}", cell.scalar.of), cell.scalar.of.holds(value));
            }
            self.now
                .require(format!("{} starts a valid queue", names[0]), shape.is_tidy(arguments));
        }
        // A parameter without a name borrows that of the first variable which it carries.
        for (written, (name, _)) in arguments.iter().zip(&mut self.declared.ports[port].parameters)
        {
            if name.is_empty()
                && matches!(written.form, Form::Name(_) | Form::Literal(Value::Bool(_)))
            {
                *name = self.tokens.wording(&written.span);
            }
        }
        let mark = if *direction == Direction::Input { '?' } else { '!' };
        let words =
            format!("{}{mark}{}", name.text, self.tokens.wording(&(name.span().end..span.end)));
        self.now.statements = vec![words.clone()];
        let (direction, span, emitted) = (*direction, span.clone(), emitted.concat());
        let event = Some(Event { port, direction, span, words, emitted });
        let mut now = std::mem::take(&mut self.now);
        let result = self.absorb(&mut now, Run { event, ..Run::default() });
        self.now = now;
        result
    }

    fn carried(&self, port: usize, name: &str) -> Vec<Carried> {
        let mut positions = 0..;
        let carried = |(_, shape): &(String, Shape)| {
            let cells = shape.cells("").into_iter().zip(&mut positions);
            let (arguments, names) = cells
                .map(|(cell, at)| {
                    (
                        argument(at, cell.scalar.of.sort).term(),
                        format!("value {} of {name}", at + 1),
                    )
                })
                .unzip();
            Carried { shape: shape.clone(), arguments, names }
        };
        self.declared.ports[port].parameters.iter().map(carried).collect()
    }

    /// Gives a parameter's values to `target`. `assigned` holds the variables that have had theirs.
    fn receive(
        &mut self,
        target: &'a Expression<'a>,
        Carried { shape, arguments, names }: &Carried,
        assigned: &mut BTreeSet<Term>,
    ) -> Parsed<()> {
        let place = self.target(target)?;
        let name = self.tokens.wording(&place.span);
        if !place.shape.is_like(shape) {
            let [own, carried] = [&place.shape, shape].map(|it| {
                it.as_scalar().map_or_else(|| self.shape_in_words(it), |it| it.of.to_string())
            });
            let cause = format!("`{name}` is {own}, but {} is {carried}", names[0]);
            return self.tokens.fail(place.span, cause);
        }
        let arguments = &place.shape.tidied(shape, arguments);
        for (cell, value) in place.shape.cells(&name).iter().zip(arguments) {
            let of = &cell.scalar.of;
            let whole = (of.sort == Sort::Int).then(|| value.is_whole());
            let fits = Term::and(whole.into_iter().chain([of.holds(value)]));
            self.now.require(format!("{} is {of}", cell.name), fits);
        }
        if place.fixed().is_some_and(|it| !it.cells.iter().all(|it| assigned.insert(it.clone()))) {
            return self.tokens.fail(place.span, format!("`{name}` gets two values at once"));
        }
        self.write(&place, arguments)
    }
}
