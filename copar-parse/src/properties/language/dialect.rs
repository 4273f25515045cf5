//! Where Storm groups an expression differently from PRISM.
//!
//! Each difference is described as brackets that Storm implies. Once they are put in, PRISM's
//! precedence gives Storm's reading.
//!
//! | Written | Storm reads | Since |
//! | --- | --- | --- |
//! | `a => b => c`, `a => b \| c` | `(a => b) => c`, `(a => b) \| c` | `=>` and `\|` have one precedence |
//! | `-x^2` | `-(x^2)` | Its evaluator does so |
//! | `"l" & a \| b` | `"l" & (a \| b)` | In a property, the longest expression on variables is one operand |
//! | `!x=1 & b` | `!(x=1 & b)` | `!x` is no expression, so the `!` negates the longest one after it |

use std::ops::Range;

use copar_formats::progress::{Progress, Silent};
use copar_formats::schema::Tool;

use super::precedence::Token;
use super::tree::{Expression, Kind, Type};

/// The tool whose reading holds where the two differ. With none it is PRISM's, and a note tells of
/// each grouping that Storm does not share.
///
/// To Storm the quotient of two integers has the type int, though it keeps its fraction.
pub type Dialect = Option<Tool>;

/// How a text is to be parsed.
#[derive(Clone, Copy)]
pub struct Reading<'r> {
    pub dialect: Dialect,
    /// The names that stand for truth values. Only Storm's reading of a property depends on them.
    pub booleans: &'r [String],
    pub progress: &'r dyn Progress,
}

impl<'r> Reading<'r> {
    pub fn new(dialect: Dialect, progress: &'r dyn Progress) -> Self {
        Self {
            dialect,
            booleans: &[],
            progress,
        }
    }

    /// For a text whose grouping does not matter, or not yet.
    pub fn unnoted() -> Self {
        Self::new(Some(Tool::Prism), &Silent)
    }

    /// The brackets that Storm implies in the `tokens` of a property, each around an expression on
    /// variables that stands among labels, queries or such negations.
    pub(super) fn around_operands(&self, tokens: &[Token]) -> Vec<Range<usize>> {
        let mut brackets = Vec::new();
        let pieces = split(tokens, &["&", "|", "=>", "<=>", "?", ":"]);
        let mut pieces = pieces.into_iter().peekable();
        while let Some(Range { start, mut end }) = pieces.next() {
            let (negations, rest) = self.without_negations(&tokens[start..end]);
            let first_end = end;
            while self.are_on_variables(rest)
                && let Some(next) =
                    pieces.next_if(|next| self.are_on_variables(&tokens[next.clone()]))
            {
                end = next.end;
            }
            let inner = start + negations..end;
            let has = |signs| tokens[inner.clone()].iter().any(|t| t.is_infix(signs));
            let count = |sign| {
                let signs = tokens[inner.clone()].iter();
                signs.filter(|token| token.is_infix(&[sign])).count()
            };
            let neighbours = [start.checked_sub(1), Some(end)];
            let neighbours = || neighbours.iter().flatten().filter_map(|&at| tokens.get(at));
            if neighbours().any(|token| !token.is_infix(&["&", "|"]))
                || has(&["<=>"])
                || count("?") != count(":")
            {
                // Storm cannot read this at all, so PRISM's reading is the only one.
                return Vec::new();
            }
            if negations > 0 && end > first_end
                || has(&["=>", "?"]) && neighbours().next().is_some()
                || has(&["|"]) && neighbours().any(|token| token.is_infix(&["&"]))
            {
                brackets.push(inner);
            }
        }
        brackets
    }

    /// Takes off the leading `!`s if they stand before a number, and tells how many they are.
    fn without_negations<'t, 'a>(&self, piece: &'t [Token<'a>]) -> (usize, &'t [Token<'a>]) {
        let signs = piece.iter().take_while(|t| t.is_prefix("!")).count();
        match &piece[signs] {
            Token::Operand(first) if !self.is_number(first) => (0, piece),
            _ => (signs, &piece[signs..]),
        }
    }

    /// Whether Storm's parser of expressions takes `piece`, which has no connective.
    fn are_on_variables(&self, piece: &[Token]) -> bool {
        self.without_negations(piece).0 == 0
            && piece.iter().all(|token| match token {
                Token::Operand(operand) => self.is_on_variables(operand),
                _ => true,
            })
    }

    fn is_on_variables(&self, expression: &Expression) -> bool {
        let is_fine = match expression.kind {
            Kind::Label(_) => false,
            Kind::Not => {
                let mut first = &expression.parts[0];
                while matches!(first.kind, Kind::Chain(_) | Kind::Cases) {
                    first = &first.parts[0];
                }
                !self.is_number(first)
            }
            _ => !expression.kind.looks_beyond_the_state(),
        };
        is_fine && (expression.parts.iter()).all(|part| self.is_on_variables(part))
    }

    fn is_number(&self, expression: &Expression) -> bool {
        match &expression.kind {
            Kind::Literal(_, found) => *found != Type::Bool,
            Kind::Name => !(self.booleans.iter()).any(|name| name == expression.place.as_str()),
            Kind::Negate => true,
            Kind::Call(function) => !function.ends_with("OneOf"),
            Kind::Chain(operators) => matches!(operators[0], "+" | "-" | "*" | "/" | "^" | "%"),
            Kind::Group | Kind::Cases => {
                self.is_number(&expression.parts[expression.parts.len() - 1])
            }
            _ => false,
        }
    }
}

/// The first brackets that Storm implies within an expression on variables.
pub(super) fn within_expression(tokens: &[Token]) -> Option<Range<usize>> {
    let is_infix = |at: usize, signs| tokens.get(at).is_some_and(|token| token.is_infix(signs));
    for (at, token) in tokens.iter().enumerate() {
        if token.is_prefix("-") && is_infix(at + 2, &["^"]) {
            let signs = tokens[at + 3..].iter().take_while(|t| t.is_prefix("-"));
            let end = at + 4 + signs.count();
            // Storm reads no chain of powers.
            let is_chained = is_infix(end, &["^"]) || at > 0 && is_infix(at - 1, &["^"]);
            if !is_chained && matches!(tokens[end - 1], Token::Operand(_)) {
                return Some(at + 1..end);
            }
        }
    }
    if !tokens.iter().any(|token| token.is_infix(&["=>"])) {
        return None;
    }
    let is_prisms_own = |token: &Token| match token {
        Token::Operand(operand) => has_label_or_query(operand),
        _ => token.is_infix(&["<=>"]),
    };
    if tokens.iter().any(is_prisms_own) {
        return None;
    }
    split(tokens, &["?", ":"]).into_iter().find_map(|case| {
        let arrow = case.clone().find(|&at| is_infix(at, &["=>"]))?;
        let next = (arrow + 1..case.end).find(|&at| is_infix(at, &["=>", "|"]))?;
        Some(case.start..next)
    })
}

fn has_label_or_query(expression: &Expression) -> bool {
    let Expression { kind, parts, .. } = expression;
    matches!(kind, Kind::Label(_))
        || kind.looks_beyond_the_state()
        || parts.iter().any(has_label_or_query)
}

/// The stretches of `tokens` between the infix operators `signs`.
fn split(tokens: &[Token], signs: &[&str]) -> Vec<Range<usize>> {
    let mut start = 0;
    let stretch = |piece: &[Token]| {
        start += piece.len() + 1;
        start - 1 - piece.len()..start - 1
    };
    let pieces = tokens.split(|token| token.is_infix(signs));
    pieces.map(stretch).collect()
}
