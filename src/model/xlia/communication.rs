//! The statements `input` and `output`.

use super::Reader;
use super::operation::Class;
use super::statement::Effect;
use super::tokens::{Kind, Parsed};
use super::types::Declared;
use crate::logic::{Sort, Term};
use crate::model::{Direction, argument};
use crate::text::counted;

impl Reader<'_> {
    pub(super) fn communication(&mut self, direction: Direction) -> Parsed<Effect> {
        let start = self.tokens.take().span().start;
        let port = self.port(direction)?;
        let (mut effect, mut count) = (Effect::default(), 0);
        let open = self.tokens.peek().span().start;
        if self.tokens.eat("(") {
            self.list(")", |reader| {
                count += 1;
                reader.carry(port, count - 1, &mut effect)
            })?;
        }
        let (name, wanted) = (&self.ports[port].name, self.carried[port].len());
        // An input may leave all of its values unread.
        if count != wanted && (count > 0 || direction == Direction::Output) {
            let cause = format!("{name} carries {}, not {count}", counted(wanted, "value"));
            return self.tokens.fail(self.tokens.since(start), cause);
        }
        for (index, Declared { of, .. }) in self.carried[port].iter().enumerate() {
            let range = of.holds(&argument(index, of.sort).term());
            effect.require(format!("value {} of {name} is {of}", index + 1), range);
        }
        let mark = if direction == Direction::Input { '?' } else { '!' };
        effect
            .statements
            .push(format!("{name}{mark}{}", self.tokens.wording(&self.tokens.since(open))));
        effect.communication = Some((port, self.tokens.since(start)));
        if let Some(arrow) = self.tokens.eat_any(&["<--", "-->"])
            && !self.tokens.eat("env")
        {
            return self.refuse(arrow.span(), "messages between machines");
        }
        Ok(effect)
    }

    /// Reads what is received or emitted at `index`.
    fn carry(&mut self, port: usize, index: usize, effect: &mut Effect) -> Parsed<()> {
        if self.tokens.ahead(1).text == ":" {
            return self.refuse(self.tokens.peek().span(), "arguments given by name");
        }
        let Some(carried) = self.carried[port].get(index).cloned() else {
            return self.expression().map(drop);
        };
        let place = format!("value {} of {}", index + 1, self.ports[port].name);
        let (first, value) = (self.tokens.peek(), argument(index, carried.of.sort).term());
        if self.ports[port].direction == Direction::Output {
            let written = self.expression()?;
            let emitted = self.fitted(&written, &carried, &place)?;
            let wording = format!("{place} is {}", self.tokens.wording(&written.span));
            effect.require(wording, value.equals(&emitted));
        } else {
            self.receive(value, &carried, &place, effect)?;
        }
        // A parameter without a name borrows that of the first variable which it carries.
        let name = &mut self.ports.0[port].parameters[index].name;
        if name.is_empty()
            && first.kind == Kind::Word
            && self.tokens.since(0).end == first.span().end
        {
            first.text.clone_into(name);
        }
        Ok(())
    }

    fn receive(
        &mut self,
        value: Term,
        carried: &Declared,
        place: &str,
        effect: &mut Effect,
    ) -> Parsed<()> {
        let (name, var, declared) = self.assigned()?;
        if Class::of(&declared) != Class::of(carried) {
            let cause = format!("`{var:?}` is {}, but {place} is {}", declared.of, carried.of);
            return self.tokens.fail(name.span(), cause);
        }
        let whole = (var.sort() == Sort::Int).then(|| value.is_whole());
        let fits = Term::and(whole.into_iter().chain([declared.of.holds(&value)]));
        effect.require(format!("{var:?} is {}", declared.of), fits);
        match effect.values.insert(var, value) {
            Some(_) => {
                self.tokens.fail(name.span(), format!("`{}` gets two values at once", name.text))
            }
            None => Ok(()),
        }
    }
}
