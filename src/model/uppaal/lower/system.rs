//! The system section: which processes there are, and what their parameters stand for.

use std::collections::HashMap;
use std::rc::Rc;

use super::Lowering;
use super::expression::Operand;
use super::process::TemplateSyntax;
use super::resolved_type::Shape;
use super::scope::{Object, Symbol};
use crate::model::program::code::{Reference, Role, combinations};
use crate::model::uppaal::document::{Document, Unusable};
use crate::model::uppaal::parser::{Parser, parse};
use crate::model::uppaal::source::Parsed;
use crate::model::uppaal::syntax::{Declaration, Expression, Instance, Name, Variable};
use crate::text::{counted, suggestion};

/// The most processes in a model.
const MAX_PROCESSES: usize = 2000;

/// What can be instantiated: a template, or another with some of its parameters bound.
#[derive(Clone)]
enum Pattern {
    /// The template at this position of the document.
    Template(usize, Rc<TemplateSyntax>),
    Instance(Rc<Instance>, Box<Pattern>),
}

impl Pattern {
    fn parameters(&self) -> &[Variable] {
        match self {
            Self::Template(_, syntax) => &syntax.parameters,
            Self::Instance(instance, _) => &instance.parameters,
        }
    }

    fn depth(&self) -> usize {
        if let Self::Instance(_, inner) = self { inner.depth() + 1 } else { 0 }
    }
}

/// What a parameter is given.
pub(super) enum Bound {
    /// Something that it is another name for.
    Alias(Reference),
    /// The values of a copy.
    Values(Vec<i32>),
}

/// A parameter's type, whether that is constant, and what it is given.
pub(super) type Binding = ((Shape, bool), Bound);

impl Lowering<'_> {
    /// Reads the system section in order. An instantiation is only noted. The system line then
    /// makes the processes that it names.
    pub(super) fn system(&mut self, document: &Document, unusable: &Unusable) -> Parsed<()> {
        let mut patterns: HashMap<String, Pattern> = HashMap::new();
        let here = |error: crate::text::Diagnostic| error.within("the system section");
        for extent in &document.system {
            for declaration in parse(self.source, extent, Parser::declarations).map_err(here)? {
                match declaration {
                    Declaration::Instance(instance) => {
                        // One that the system line does not use may be of a template that cannot be.
                        match self.pattern(&instance.template, (document, unusable), &mut patterns)
                        {
                            Ok(inner) => {
                                self.nested(&instance.name.extent, 20 * inner.depth(), |_| Ok(()))?;
                                let name = instance.name.text.clone();
                                patterns.insert(
                                    name,
                                    Pattern::Instance(Rc::new(instance), Box::new(inner)),
                                );
                            }
                            Err(error) => {
                                _ = self.unusable_instances.insert(instance.name.text, error)
                            }
                        }
                    }
                    Declaration::System(names) if self.network.machines.is_empty() => {
                        for (position, name) in names.iter().enumerate() {
                            if names[..position].iter().any(|it| it.text == name.text) {
                                let cause =
                                    format_args!("`{}` is on the system line twice", name.text);
                                return Err(here(self.source.error(&name.extent, cause)));
                            }
                            let pattern =
                                self.pattern(name, (document, unusable), &mut patterns)?;
                            self.processes(name, &pattern, document)?;
                        }
                    }
                    Declaration::System(names) => {
                        return Err(here(
                            self.source.error(&names[0].extent, "there are two system lines"),
                        ));
                    }
                    other => self.declare(&other).map_err(here)?,
                }
            }
        }
        match document.system.last().filter(|_| self.network.machines.is_empty()) {
            Some(extent) => {
                Err(here(self.source.error(&(extent.end..extent.end), "there is no system line")))
            }
            None => Ok(()),
        }
    }

    /// The template or the instance called `name`. A template is parsed only now, so one that is
    /// not used may hold anything.
    fn pattern(
        &self,
        name: &Name,
        (document, unusable): (&Document, &Unusable),
        patterns: &mut HashMap<String, Pattern>,
    ) -> Parsed<Pattern> {
        if let Some(error) = self.unusable_instances.get(&name.text) {
            return Err(error.clone());
        }
        if let Some(pattern) = patterns.get(&name.text) {
            return Ok(pattern.clone());
        }
        let Some(position) = document.templates.iter().position(|it| it.name == name.text) else {
            let known = document.templates.iter().map(|it| &it.name).chain(patterns.keys());
            let nearest = suggestion(&name.text, known.map(String::as_str));
            let cause = format_args!("there is no template `{}`{nearest}", name.text);
            let unknown = self.source.error(&name.extent, cause).within("the system section");
            return Err(unusable.get(&name.text).cloned().unwrap_or(unknown));
        };
        let syntax = TemplateSyntax::parse(self.source, &document.templates[position]);
        let syntax = syntax.map_err(|it| it.within(format_args!("template {}", name.text)))?;
        let pattern = Pattern::Template(position, Rc::new(syntax));
        patterns.insert(name.text.clone(), pattern.clone());
        Ok(pattern)
    }

    /// Makes one process for each combination of values of the parameters that are still free.
    ///
    /// For example, `system Train;` with the parameter `const int[0, 2] id` makes `Train(0)`,
    /// `Train(1)` and `Train(2)`.
    fn processes(&mut self, name: &Name, pattern: &Pattern, document: &Document) -> Parsed<()> {
        let mut shapes = Vec::new();
        for parameter in pattern.parameters() {
            let (shape, is_const) = match pattern {
                Pattern::Template(..) => self.as_in_template(|it| it.declared_shape(parameter))?,
                Pattern::Instance(..) => self.declared_shape(parameter)?,
            };
            if parameter.is_reference || !matches!(shape, Shape::Int(Some(_)) | Shape::Bool) {
                let cause = format_args!(
                    "`{}` needs an argument for `{}`, which is not a bounded integer",
                    name.text, parameter.name.text
                );
                return Err(self.source.error(&name.extent, cause).within("the system section"));
            }
            shapes.push((shape, is_const));
        }
        let spans = || shapes.iter().map(|it| it.0.span(false));
        let count = spans().fold(1u64, |count, span| count.saturating_mul(span.count()));
        if count > (MAX_PROCESSES - self.network.machines.len()) as u64 {
            let cause = format_args!(
                "the model has more than {MAX_PROCESSES} processes, which is the limit"
            );
            return self.source.fail(&name.extent, cause);
        }
        for values in combinations(spans()) {
            let process = match Vec::from_iter(values.iter().map(i32::to_string)).join(",") {
                none if none.is_empty() => name.text.clone(),
                listed => format!("{}({listed})", name.text),
            };
            let bound = values.into_iter().map(|it| Bound::Values(vec![it]));
            self.instantiate(
                process,
                pattern,
                shapes.iter().cloned().zip(bound).collect(),
                document,
            )?;
        }
        Ok(())
    }

    /// Makes the process of `pattern`, whose parameters have these `bindings`. An instance works
    /// out the arguments of its inner pattern from them, until the template is reached.
    fn instantiate(
        &mut self,
        process: String,
        pattern: &Pattern,
        bindings: Vec<Binding>,
        document: &Document,
    ) -> Parsed<()> {
        match pattern {
            Pattern::Template(position, syntax) => {
                let template = &document.templates[*position];
                self.made_from.push(*position);
                self.process = Some(process.clone());
                let made = self.as_in_template(|lowering| {
                    lowering.bind_parameters(&syntax.parameters, bindings)?;
                    lowering.process(process, template, syntax)
                });
                self.process = None;
                made.map_err(|it| it.within(format_args!("template {}", template.name)))
            }
            Pattern::Instance(instance, inner) => {
                let arguments = self.scoped(|lowering| {
                    let as_constant = |((shape, is_const), bound): Binding| {
                        ((shape, is_const || matches!(bound, Bound::Values(_))), bound)
                    };
                    let bindings = bindings.into_iter().map(as_constant).collect();
                    lowering.bind_parameters(&instance.parameters, bindings)?;
                    lowering.arguments(instance, inner)
                });
                let arguments = arguments.map_err(|it| it.within("the system section"))?;
                self.instantiate(process, inner, arguments, document)
            }
        }
    }

    /// Does `work` in a new scope, as the code of a template would see it. Where the model and the
    /// system section declare the same name, a template means the model's, so those two scopes
    /// change places meanwhile.
    fn as_in_template<T>(&mut self, work: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let inner = self.scopes.0.split_off(super::OUTER_SCOPES);
        self.scopes.0.swap(super::OUTER_SCOPES - 2, super::OUTER_SCOPES - 1);
        let result = self.scoped(work);
        self.scopes.0.swap(super::OUTER_SCOPES - 2, super::OUTER_SCOPES - 1);
        self.scopes.0.extend(inner);
        result
    }

    fn bind_parameters(&mut self, parameters: &[Variable], bindings: Vec<Binding>) -> Parsed<()> {
        parameters.iter().zip(bindings).try_for_each(|(parameter, ((shape, is_const), bound))| {
            match bound {
                Bound::Alias(reference) => self
                    .define(&parameter.name, Symbol::Object(Object { reference, shape, is_const })),
                Bound::Values(values) => self.create(parameter, (shape, is_const), Some(values)),
            }
        })
    }

    /// What `instance` gives to each parameter of `inner`.
    fn arguments(&mut self, instance: &Instance, inner: &Pattern) -> Parsed<Vec<Binding>> {
        let Instance { template, arguments, .. } = instance;
        if arguments.len() != inner.parameters().len() {
            let wanted = counted(inner.parameters().len(), "argument");
            let cause = format_args!("`{}` takes {wanted}, not {}", template.text, arguments.len());
            return self.source.fail(&template.extent, cause);
        }
        let mut bindings: Vec<Binding> = Vec::new();
        for (position, (parameter, argument)) in
            inner.parameters().iter().zip(arguments).enumerate()
        {
            // A parameter's type may depend on the constants before it, as in `int[0,n] &a`.
            let (shape, is_const) = self.as_in_template(|lowering| {
                for (earlier, ((shape, is_const), bound)) in
                    inner.parameters()[..position].iter().zip(&bindings)
                {
                    if let (Bound::Values(values), true, true) =
                        (bound, is_const, shape.is_integer())
                    {
                        lowering.create(earlier, (shape.clone(), true), Some(values.clone()))?;
                    }
                }
                lowering.declared_shape(parameter)
            })?;
            let bound = self.argument(argument, (&shape, is_const), parameter.is_reference)?;
            bindings.push(((shape, is_const), bound));
        }
        Ok(bindings)
    }

    fn argument(
        &mut self,
        argument: &Expression,
        (shape, is_const): (&Shape, bool),
        is_reference: bool,
    ) -> Parsed<Bound> {
        let operand = self.operand(argument)?;
        // UPPAAL 3 passes every variable by reference, with no `&`.
        if let Operand::Object(Object { reference: Reference::Fixed(cell), shape: own, .. }) =
            &operand
            && own.fits(shape)
            && self.program.cells[*cell].role != Role::Constant
        {
            return Ok(Bound::Alias(Reference::Fixed(*cell)));
        }
        match operand {
            _ if self.is_data(shape) && (is_const || !is_reference) => {
                self.known_values(shape, argument).map(Bound::Values)
            }
            Operand::Object(object) if object.shape.fits(shape) && !object.is_const => {
                Ok(Bound::Alias(self.fixed(object.reference, &argument.extent)?))
            }
            Operand::Object(object) if object.shape.fits(shape) => {
                self.source.fail(&argument.extent, "a constant cannot be passed by reference")
            }
            other => self.mismatch(&argument.extent, shape, &other),
        }
    }
}
