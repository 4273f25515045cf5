//! Checks the types of an expression about one state, and replaces its names.

use super::scope::{Constant, Named, Quoted, Scope};
use super::term::{Operation, Term};
use super::text::Place;
use super::tree::{Expression, Kind, Type};
use crate::error::{Result, quote};

pub type Typed = (Term, Type);

/// The type of a sum, or of a choice between two values.
fn wider(left: Type, right: Type) -> Type {
    if left == right { left } else { Type::Double }
}

impl<'a> Scope<'a> {
    pub fn condition(&self, expression: &Expression) -> Result<Term> {
        match self.compile(expression)? {
            (term, Type::Bool) => Ok(term),
            _ => Err(expression.place.error(format!(
                "{} is a number, where a condition is needed",
                expression.place.quoted()
            ))),
        }
    }

    fn number(&self, expression: &Expression) -> Result<Typed> {
        match self.compile(expression)? {
            (_, Type::Bool) => Err(expression.place.error(format!(
                "{} is a condition, where a number is needed",
                expression.place.quoted()
            ))),
            typed => Ok(typed),
        }
    }

    /// The value of an expression that is the same in every state.
    pub fn value(&self, expression: &Expression) -> Result<(f64, Type)> {
        let ((term, found), place) = (self.compile(expression)?, expression.place);
        let mut used = vec![false; self.vocabulary.number_input()];
        term.mark_inputs(&mut used);
        if used.contains(&true) {
            return Err(place.error("this must be constant, but it depends on the state"));
        }
        let value = term.evaluate(&[], 0).map_err(|&cause| place.error(cause))?;
        Ok((value, found))
    }

    /// The value of the `constant` that is named at `place`.
    pub fn constant(&self, place: Place, constant: Constant<'a>) -> Result<(f64, Type)> {
        let name = place.as_str();
        let Some(body) = constant.value else {
            return Err(place.error(format!(
                "the constant {} has no value; give it one with --const {name}=VALUE",
                quote(name)
            )));
        };
        // A module's renaming reaches into formulas, but not into constants.
        let unrenamed = || self.renamed(&[], || self.value(body));
        let (value, found) = self.expand(place, body, unrenamed)?;
        match constant.declared.unwrap_or(found) {
            Type::Double if found == Type::Int => Ok((value, Type::Double)),
            declared if declared == found => Ok((value, found)),
            declared => Err(body.place.error(format!(
                "the constant {} has the type {declared}, but this has the type {found}",
                quote(name)
            ))),
        }
    }

    pub fn compile(&self, expression: &Expression) -> Result<Typed> {
        let Expression { kind, place, parts } = expression;
        self.visit(*place, || match kind {
            &Kind::Literal(value, found) => Ok((Term::Value(value), found)),
            Kind::Name => self.name(*place),
            Kind::Label(name) => Ok((self.label(name, *place)?, Type::Bool)),
            Kind::Group => self.compile(&parts[0]),
            Kind::Not => Ok((self.condition(&parts[0])?.negated(), Type::Bool)),
            Kind::Negate => {
                let (term, found) = self.number(&parts[0])?;
                let minus = term.then(Operation::Multiply, found == Type::Int, Term::Value(-1.0));
                Ok((minus, found))
            }
            Kind::Chain(operators) => self.chain(operators, parts),
            Kind::Cases => self.cases(parts),
            Kind::Call(function) => self.call(function, *place, parts),
            Kind::Paths(_) | Kind::Structure | Kind::Filter(_) | Kind::Selection => {
                Err(place.error("only an expression about one state can stand here"))
            }
        })
    }

    fn name(&self, place: Place) -> Result<Typed> {
        match self.named(place)? {
            Named::Variable(index) => Ok((Term::Input(index), self.vocabulary.variables[index].1)),
            Named::Formula(body) => self.expand(place, body, || self.compile(body)),
            Named::Constant(constant) => {
                let (value, found) = self.constant(place, constant)?;
                Ok((Term::Value(value), found))
            }
        }
    }

    fn label(&self, name: &str, place: Place) -> Result<Term> {
        match self.quoted(name, place)? {
            Quoted::Initial => Ok(Term::Input(self.vocabulary.initial_input())),
            Quoted::Label(label) => Ok(Term::Input(self.vocabulary.label_input(label))),
            Quoted::Defined(body) => self.expand(place, body, || self.condition(body)),
            Quoted::Foreign => Err(place.error(format!("the model has no label {}", quote(name)))),
        }
    }

    /// `parts` with the connective `&`, `|` or `=>` between them.
    pub fn connect(&self, connective: &str, parts: &[Expression]) -> Result<Term> {
        let mut terms = Vec::with_capacity(parts.len());
        for (index, part) in parts.iter().enumerate() {
            let term = self.condition(part)?;
            let is_premise = connective == "=>" && index + 1 < parts.len();
            terms.push(if is_premise { term.negated() } else { term });
        }
        Ok(match connective {
            "&" => Term::All(terms),
            _ => Term::Any(terms),
        })
    }

    fn chain(&self, operators: &[&str], parts: &[Expression]) -> Result<Typed> {
        if matches!(operators[0], "&" | "|" | "=>") {
            return Ok((self.connect(operators[0], parts)?, Type::Bool));
        }
        let (mut term, mut left) = self.compile(&parts[0])?;
        for (&operator, part) in operators.iter().zip(&parts[1..]) {
            let (operand, right) = self.compile(part)?;
            let (operation, result) = match operator {
                "=" | "<=>" => (Operation::Equal, Type::Bool),
                "!=" => (Operation::Unequal, Type::Bool),
                "<" => (Operation::Less, Type::Bool),
                "<=" => (Operation::AtMost, Type::Bool),
                ">" => (Operation::Greater, Type::Bool),
                ">=" => (Operation::AtLeast, Type::Bool),
                "+" => (Operation::Add, wider(left, right)),
                "-" => (Operation::Subtract, wider(left, right)),
                "*" => (Operation::Multiply, wider(left, right)),
                "/" => (Operation::Divide, Type::Double),
                _ => (Operation::Power, wider(left, right)),
            };
            let fits = match (left == Type::Bool, right == Type::Bool) {
                (true, true) => matches!(operator, "=" | "!=" | "<=>"),
                (false, false) => operator != "<=>",
                _ => false,
            };
            if !fits {
                return Err(parts[0].place.error(format!(
                    "`{operator}` cannot take the types {left} and {right}"
                )));
            }
            term = match (left, right, result) {
                (Type::Int, Type::Int, Type::Bool) => term.compared(operation, operand),
                _ => term.then(operation, result == Type::Int, operand),
            };
            left = result;
        }
        Ok((term, left))
    }

    fn cases(&self, parts: &[Expression]) -> Result<Typed> {
        let (cases, otherwise) = parts.as_chunks();
        let (last, mut result) = self.compile(&otherwise[0])?;
        let mut terms = Vec::with_capacity(parts.len());
        for [condition, value] in cases {
            terms.push(self.condition(condition)?);
            let (term, found) = match result {
                Type::Bool => (self.condition(value)?, Type::Bool),
                _ => self.number(value)?,
            };
            terms.push(term);
            result = wider(result, found);
        }
        terms.push(last);
        Ok((Term::Cases(terms), result))
    }

    fn call(&self, function: &str, place: Place, parts: &[Expression]) -> Result<Typed> {
        let (operation, fits, arity) = match function {
            "min" => (
                Operation::Minimum,
                parts.len() >= 2,
                "two arguments or more",
            ),
            "max" => (
                Operation::Maximum,
                parts.len() >= 2,
                "two arguments or more",
            ),
            "floor" => (Operation::Floor, parts.len() == 1, "one argument"),
            "ceil" => (Operation::Ceiling, parts.len() == 1, "one argument"),
            "round" => (Operation::Round, parts.len() == 1, "one argument"),
            "pow" => (Operation::Power, parts.len() == 2, "two arguments"),
            "mod" => (Operation::Modulo, parts.len() == 2, "two arguments"),
            "log" => (Operation::Logarithm, parts.len() == 2, "two arguments"),
            _ => {
                return Err(place.error(format!(
                    "there is no function {}; there are min, max, floor, ceil, round, pow, mod and log",
                    quote(function)
                )));
            }
        };
        if !fits {
            return Err(place.error(format!("`{function}` takes {arity}")));
        }
        let (mut term, mut result) = self.number(&parts[0])?;
        if parts.len() == 1 {
            return Ok((term.then(operation, true, Term::Value(0.0)), Type::Int));
        }
        for part in &parts[1..] {
            let (operand, found) = self.number(part)?;
            result = match operation {
                Operation::Logarithm => Type::Double,
                _ => wider(result, found),
            };
            term = term.then(operation, result == Type::Int, operand);
        }
        match (operation, result) {
            (Operation::Modulo, Type::Double) => Err(place.error("`mod` takes integers")),
            _ => Ok((term, result)),
        }
    }
}
