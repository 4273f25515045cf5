//! Checks the types of an expression about one state, and replaces its names.

use copar_formats::schema::Tool;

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
    /// Whether the dialect is Storm's, which evaluates everything in doubles.
    pub fn is_storms(&self) -> bool {
        self.dialect == Some(Tool::Storm)
    }

    pub fn condition(&self, expression: &Expression) -> Result<Term> {
        match self.compile(expression)? {
            (term, Type::Bool) => Ok(term),
            _ => Err(expression.place.error(format!(
                "{} is a number, where a condition is needed",
                expression.place.quoted()
            ))),
        }
    }

    pub fn number(&self, expression: &Expression) -> Result<Typed> {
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
            if self.has_range(name) {
                return Err(place.error(format!(
                    "the constant {} takes one value here; a range in --const is for the properties alone",
                    quote(name)
                )));
            }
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
                let operand = self.number(&parts[0])?;
                let minus_one = (Term::Value(-1.0), Type::Int);
                Ok(self.arithmetic(operand, Operation::Multiply, minus_one))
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
            Named::Fixed(value, found) => Ok((Term::Value(value), found)),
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
        let mut left = self.compile(&parts[0])?;
        let place = parts[0].place;
        for (&operator, part) in operators.iter().zip(&parts[1..]) {
            let right = self.compile(part)?;
            let types = [left.1, right.1];
            let fits = match types.map(|found| found == Type::Bool) {
                [true, true] => matches!(operator, "=" | "!=" | "<=>"),
                [false, false] => operator != "<=>",
                _ => false,
            };
            if !fits {
                let [left, right] = types;
                return Err(place.error(format!(
                    "`{operator}` cannot take the types {left} and {right}"
                )));
            }
            let nan_is_a_value = types.contains(&Type::Double) && !self.is_storms();
            let operation = match operator {
                "=" if nan_is_a_value => Operation::Same,
                "!=" if nan_is_a_value => Operation::Distinct,
                "=" | "<=>" => Operation::Equal,
                "!=" => Operation::Unequal,
                "<" => Operation::Less,
                "<=" => Operation::AtMost,
                ">" => Operation::Greater,
                ">=" => Operation::AtLeast,
                "+" => Operation::Add,
                "-" => Operation::Subtract,
                "*" => Operation::Multiply,
                "/" => Operation::Divide,
                "%" => Operation::Remainder,
                _ => self.power_of(&parts[0])?,
            };
            let is_exact = types == [Type::Int; 2] && !right.0.has_fractions();
            left = match operator {
                "+" | "-" | "*" | "/" | "%" | "^" => self.arithmetic(left, operation, right),
                _ if is_exact => (left.0.compared(operation, right.0), Type::Bool),
                _ => (left.0.then(operation, false, right.0), Type::Bool),
            };
        }
        Ok(left)
    }

    fn arithmetic(&self, left: Typed, operation: Operation, right: Typed) -> Typed {
        let result = match operation {
            Operation::Divide if !self.is_storms() => Type::Double,
            Operation::Logarithm | Operation::CommonLogarithm => Type::Double,
            Operation::Floor | Operation::Ceiling | Operation::Round => Type::Int,
            _ => wider(left.1, right.1),
        };
        let is_whole = result == Type::Int && !self.is_storms();
        (left.0.then(operation, is_whole, right.0), result)
    }

    /// The operation that raises `base` to a power, unless Storm would get that wrong.
    fn power_of(&self, base: &Expression) -> Result<Operation> {
        match base.bare().kind {
            Kind::Negate if self.is_storms() => Err(base.place.error(
                "Storm raises this to the power before it negates it, in spite of the brackets; write the base as a difference, as in (0-x)",
            )),
            _ => Ok(Operation::Power),
        }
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
        let is_base_ten =
            matches!(parts, [_, base] if matches!(base.bare().kind, Kind::Literal(10.0, _)));
        let (operation, arguments) = match function {
            "min" => (Operation::Minimum, None),
            "max" => (Operation::Maximum, None),
            "floor" => (Operation::Floor, Some(1)),
            "ceil" => (Operation::Ceiling, Some(1)),
            "round" => (Operation::Round, Some(1)),
            "pow" => (Operation::Power, Some(2)),
            "mod" if self.is_storms() => (Operation::Remainder, Some(2)),
            "mod" => (Operation::Modulo, Some(2)),
            "log" if self.is_storms() && is_base_ten => (Operation::CommonLogarithm, Some(2)),
            "log" => (Operation::Logarithm, Some(2)),
            "atLeastOneOf" => return self.count(parts, Operation::AtLeast),
            "atMostOneOf" => return self.count(parts, Operation::AtMost),
            "exactlyOneOf" => return self.count(parts, Operation::Equal),
            _ => {
                return Err(place.error(format!(
                    "there is no function {}; there are min, max, floor, ceil, round, pow, mod and log",
                    quote(function)
                )));
            }
        };
        if parts.is_empty() || arguments.is_some_and(|count| count != parts.len()) {
            let wanted = match arguments {
                Some(2) => "two arguments",
                Some(_) => "one argument",
                None => "one argument or more",
            };
            return Err(place.error(format!("`{function}` takes {wanted}")));
        }
        if operation == Operation::Power {
            self.power_of(&parts[0])?;
        }
        let mut result = self.number(&parts[0])?;
        if arguments == Some(1) {
            return Ok(self.arithmetic(result, operation, (Term::Value(0.0), Type::Int)));
        }
        for part in &parts[1..] {
            result = self.arithmetic(result, operation, self.number(part)?);
        }
        match (operation, result.1) {
            (Operation::Modulo, Type::Double) => Err(place.error("`mod` takes integers")),
            _ => Ok(result),
        }
    }

    /// How the number of true `conditions` compares with 1.
    fn count(&self, conditions: &[Expression], comparison: Operation) -> Result<Typed> {
        let mut sum = Term::Value(0.0);
        for condition in conditions {
            sum = sum.then(Operation::Add, true, self.condition(condition)?);
        }
        Ok((sum.then(comparison, false, Term::Value(1.0)), Type::Bool))
    }
}
