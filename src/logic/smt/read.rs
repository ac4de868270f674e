//! The commands of a script.

use std::sync::Arc;

use super::SmtError;
use super::expression::{Scope, Typed, sort};
use super::syntax::{Expression, Shape, parse};
use crate::logic::term::Term;
use crate::logic::value::Sort;
use crate::logic::variable::Var;
use crate::text::composed;

/// What a script declares and asserts. It means the conjunction of `ranges` and `assertions`.
#[derive(Debug, Default)]
pub(crate) struct Script {
    pub(crate) declared: Vec<Var>,
    /// The assertions that give the range of a variable's type. SPTG writes such an assertion on
    /// that variable alone, right after its declaration and before the script's last assertion.
    pub(crate) ranges: Vec<(Var, Term)>,
    /// All the other assertions.
    pub(crate) assertions: Vec<Term>,
}

#[cfg(test)]
pub(crate) fn read_script(text: &str) -> Result<Script, SmtError> {
    read_guard(text, &[])
}

/// Reads a script. Its variables, and its strings that are among the `enumerated` names, are given
/// in Unicode's normal form C.
pub(crate) fn read_guard(text: &str, enumerated: &[Arc<str>]) -> Result<Script, SmtError> {
    let commands = parse(text)?;
    let mut reader = Reader::default();
    reader.scope.enumerated = enumerated;
    commands.iter().try_for_each(|command| reader.command(command))?;

    let Reader { mut script, mut asserted, scope, .. } = reader;
    let Some((_, last)) = asserted.pop() else {
        return SmtError::at(
            &(0..text.len()),
            "there is no assertion: write (assert true) for a guard that always holds",
        );
    };
    for (follows, formula) in asserted {
        match follows {
            Some(var) => script.ranges.push((var, formula)),
            None => script.assertions.push(formula),
        }
    }
    script.assertions.push(last);

    // SPTG also declares, and gives a range to, names that occur only under a quantifier.
    let free = Term::and(script.assertions.iter().cloned()).free_vars();
    script.ranges.retain(|(var, _)| free.contains(var) || !scope.quantified.contains(var.name()));
    Ok(script)
}

#[derive(Default)]
struct Reader<'a> {
    script: Script,
    scope: Scope<'a>,
    /// Each assertion, with the variable whose range it may be.
    asserted: Vec<(Option<Var>, Term)>,
    /// The variable that was declared last, as long as each assertion since was about it alone.
    just_declared: Option<Var>,
}

impl<'a> Reader<'a> {
    fn command(&mut self, command: &Expression<'a>) -> Result<(), SmtError> {
        let Some((head, arguments)) = command.list("a command such as (assert ...)")?.split_first()
        else {
            return SmtError::at(&command.span, "expected a command, not empty parentheses");
        };
        let empty =
            |it: &Expression<'_>| matches!(&it.shape, Shape::List(items) if items.is_empty());
        match (head.symbol("the name of a command")?, arguments) {
            ("assert", [formula]) => {
                let formula = self.scope.expect(formula, Sort::Bool)?;
                self.just_declared.take_if(|var| {
                    formula.as_bool().is_some() || formula.mentions_any(&|other| other != var)
                });
                self.asserted.push((self.just_declared.clone(), formula));
            }
            ("declare-const", [name, of]) => self.declare(name, sort(of)?)?,
            ("declare-fun", [name, parameters, of]) if empty(parameters) => {
                self.declare(name, sort(of)?)?
            }
            ("define-fun", [name, parameters, of, body]) if empty(parameters) => {
                let sort = sort(of)?;
                let term = self.scope.expect(body, sort)?;
                self.scope.bind(name.symbol("a name")?, Typed { term, sort });
            }
            ("set-logic" | "set-info" | "set-option" | "check-sat" | "get-model" | "exit", _) => {}
            (name @ ("assert" | "declare-const"), _) => {
                return SmtError::at(
                    &command.span,
                    format!("`{name}` cannot take {} argument(s)", arguments.len()),
                );
            }
            ("declare-fun" | "define-fun", _) => {
                return SmtError::at(&command.span, "functions with parameters are not supported");
            }
            (name, _) => {
                return SmtError::at(
                    &head.span,
                    format!("`{name}` is not a command that a guard may hold"),
                );
            }
        }
        Ok(())
    }

    fn declare(&mut self, written: &Expression<'a>, sort: Sort) -> Result<(), SmtError> {
        let name = written.symbol("a name")?;
        let var = Var::new(&*composed(name), sort);
        match self.scope.get(name) {
            Some(earlier) if earlier.term.as_var() == Some(&var) => {}
            Some(earlier) => {
                return SmtError::at(
                    &written.span,
                    format!("`{name}` is already declared as {}", earlier.sort),
                );
            }
            None if matches!(name, "true" | "false") => {
                return SmtError::at(&written.span, format!("`{name}` cannot be a variable"));
            }
            None => {
                self.scope.bind(name, var.term().into());
                self.script.declared.push(var.clone());
            }
        }
        self.just_declared = Some(var);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::logic::arbitrary::formula;

    #[test]
    fn reads_sptgs_symbols_and_tells_ranges_from_the_guard() {
        let script = read_script(
            "(declare-const #2 Real)(assert (<= 0 #2))(declare-const $delta#initial Real)\
             (assert  (exists ( (# Real) ) (and (< #2 #) (<= # (+ $delta#initial -10)) ) ))",
        )
        .unwrap();
        assert_eq!(format!("{:?}", script.ranges), "[(#2, #2 >= 0)]");
        assert_eq!(
            script.assertions[0].eliminate_quantifiers().to_string(),
            "#2 < $delta#initial - 10"
        );
    }

    #[test]
    fn a_quantifier_shadows_a_declaration_and_captures_no_let() {
        let shadowed = formula("(and (= i 1) (exists ((i Int)) (= i 2)))");
        assert_eq!(shadowed.eliminate_quantifiers(), formula("(= i 1)"));
        let captured = formula("(let ((old i)) (exists ((i Int)) (< old i 5)))");
        assert_eq!(captured.eliminate_quantifiers(), formula("(<= i 3)"));
    }

    #[test]
    fn operators_mean_what_the_standard_says() {
        for fact in [
            "(= (div -7 2) -4)",
            "(= (div -7 -2) 4)",
            "(= (mod -7 -2) 1)",
            "(= (% 7 2) (% 7 -2) 1)",
            "(= (% -7 2) (% -7 -2) -1)",
            "(= (% -6 2) (% 17 10 7) 0)",
            "(= (/ 1 4) 0.25)",
            "(= (to_int -0.5) (- 1))",
            "(= (- 10 1 2) 7)",
            "(=> false true false)",
            "(xor true true true)",
            "(not (distinct 1 2 1))",
            r#"(= "a""\u{62}" "\u{61}""b")"#,
        ] {
            assert!(formula(fact).is_true(), "{fact}");
        }
    }

    #[test]
    fn every_escape_of_a_string_is_read() {
        for (written, meant) in [
            (r"caf\u00e9 \u00E9a \u{e9} \u{000E9}", "café éa é é"),
            (r"\u{1f600}\ud83d\ude00\u{10ffff}", "😀😀\u{10ffff}"),
            (r#"""\u0022\u{22}"#, r#"""""#),
            (r"\u005cu0041 \u{5c}u{41} \\u0041", r"\u0041 \u{41} \A"),
            (
                r"\n \x41 \u41 \u{} \u{+41} \u{000041} \u{41",
                r"\n \x41 \u41 \u{} \u{+41} \u{000041} \u{41",
            ),
        ] {
            assert_eq!(super::super::syntax::unescape(written).unwrap(), meant);
        }
    }

    #[test]
    fn errors_point_at_their_cause() {
        for (script, place, cause) in [
            ("(assert (< 1 2)", "(", "never closed"),
            ("(assert true))", ")", "closes nothing"),
            ("(declare-const amt Int)(assert (< amd 2))", "amd", "did you mean `amt`?"),
            ("(assert (+ 1 2))", "(+ 1 2)", "expected Bool, but this is Int"),
            ("(assert (< 1 true))", "true", "expected a number"),
            ("(assert (= true 1))", "1", "expected Bool"),
            ("(assert (= (mod 1.5 2) 1))", "1.5", "expected Int"),
            ("(assert (not true false))", "(not true false)", "cannot take 2"),
            ("(assert (= (/ 1 0) 1))", "(/ 1 0)", "divides by zero"),
            ("(assert (= (% 1 0) 1))", "(% 1 0)", "divides by zero"),
            (r#"(assert (= "\ud83d" ""))"#, r#""\ud83d""#, "half of a surrogate pair"),
            ("(declare-const x Float)", "Float", "the sort must be"),
            ("(declare-const x Int)(declare-const x Real)", "x", "already declared as Int"),
            ("(declare-const x Int)", "(declare-const x Int)", "no assertion"),
            ("(assert true)(pop)", "pop", "not a command"),
            ("x > 0", "x", "expected a command"),
        ] {
            let error = read_script(script).unwrap_err();
            assert_eq!(&script[error.span.clone()], place, "{script}");
            assert!(error.cause.contains(cause), "{script}: {error}");
        }
    }

    #[test]
    fn bombs_are_refused() {
        let deep = format!("(assert {}true{})", "(not ".repeat(9999), ")".repeat(9999));
        assert!(read_script(&deep).unwrap_err().cause.contains("nested"));
        let doubling = "(let ((x (* x x))) ".repeat(60);
        let wide = format!("(declare-const x Int)(assert {doubling}(> x 0){})", ")".repeat(60));
        assert!(read_script(&wide).unwrap_err().cause.contains("too large"));
        let huge = format!("(assert (let ((x 10)) {doubling}(> x 0){}))", ")".repeat(60));
        assert!(read_script(&huge).unwrap_err().cause.contains("too large"));
    }
}
