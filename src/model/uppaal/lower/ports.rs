//! Makes ports of the channels that the interface names.

use super::Lowering;
use super::declaration::integers;
use super::expression::Operand;
use super::resolved_type::Shape;
use crate::model::port::{Parameter, Port};
use crate::model::program::Observed;
use crate::model::program::code::{CellId, Reference, Role};
use crate::model::uppaal::interface::Signature;
use crate::model::uppaal::source::{Extent, Parsed};
use crate::model::uppaal::syntax::Expression;

impl Lowering<'_> {
    /// Adds a port for each channel of one signature. An array stands for all its channels, and an
    /// array or a struct of variables for all its scalars.
    pub(super) fn ports(
        &mut self,
        Signature { direction, channel, carried }: &Signature,
    ) -> Parsed<()> {
        let (mut cells, mut parameters) = (Vec::new(), Vec::new());
        for variable in carried {
            for cell in self.cells(variable, "an integer variable", Shape::is_integer)? {
                let Role::Variable(position) = self.program.cells[cell].role else {
                    return self
                        .source
                        .fail(&variable.extent, "expected a variable, not a constant");
                };
                if cells.contains(&cell) {
                    return self.source.fail(&variable.extent, "this variable is listed twice");
                }
                self.spend(cells.len(), &variable.extent)?;
                let name = self.network.variables[position].var.name().to_owned();
                parameters.push(Parameter { name, of: integers(self.program.cells[cell].span) });
                cells.push(cell);
            }
        }
        for cell in self.cells(channel, "a channel", |it| matches!(it, Shape::Channel { .. }))? {
            let Role::Channel(id) = self.program.cells[cell].role else { continue };
            self.spend(cells.len() + 1, &channel.extent)?;
            let name = self.network.channels[id].name.clone();
            let observed = Observed {
                port: self.network.ports.0.next_idx(),
                carried: cells.clone(),
                is_open: true,
            };
            if self.program.observed[id].replace(observed).is_some() {
                return self
                    .source
                    .fail(&channel.extent, format_args!("`{name}` is in the interface twice"));
            }
            self.network.ports.0.push(Port {
                name,
                direction: *direction,
                parameters: parameters.clone(),
            });
        }
        Ok(())
    }

    /// The cells of the global object that `expression` names, all of which must pass `test`.
    fn cells(
        &mut self,
        expression: &Expression,
        wanted: &str,
        test: fn(&Shape) -> bool,
    ) -> Parsed<Vec<CellId>> {
        let object = self.object(expression)?;
        let mut fits = true;
        object.shape.scalars("", &mut |_, of| fits &= test(of));
        if !fits {
            return self.mismatch(&expression.extent, wanted, &Operand::Object(object));
        }
        let first = self.first_cell(&object.reference, &expression.extent)?;
        Ok((0..object.shape.size()).map(|offset| first + offset).collect())
    }

    /// `reference` with its indices computed.
    pub(super) fn fixed(&mut self, reference: Reference, extent: &Extent) -> Parsed<Reference> {
        self.first_cell(&reference, extent).map(Reference::Fixed)
    }

    fn first_cell(&mut self, reference: &Reference, extent: &Extent) -> Parsed<CellId> {
        let unknown = |lowering: &Self| {
            lowering.source.error(extent, "this must be known before the model runs")
        };
        match reference {
            Reference::Fixed(cell) => Ok(*cell),
            Reference::Field(whole, offset) => Ok(self.first_cell(whole, extent)? + *offset),
            Reference::Element { array, index, indices, stride, .. } => {
                let index = self.computed(index, extent)?.ok_or_else(|| unknown(self))?;
                if !indices.contains(index) {
                    return self.source.fail(
                        extent,
                        format_args!("the index {index} is outside the range {indices}"),
                    );
                }
                Ok(self.first_cell(array, extent)? + index.abs_diff(indices.low) as usize * stride)
            }
            _ => Err(unknown(self)),
        }
    }
}
