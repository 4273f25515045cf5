//! The variables of a source, and their places in a packed state.

use std::ops::Range;

use copar_explore::{Field, Packing};

use crate::error::Result;
use crate::properties::language::program::{self, Program};
use crate::properties::language::scope::Scope;
use crate::properties::language::text::Place;
use crate::properties::language::tree::{Expression, Type};

/// Neighbouring variables form a group while they have no more bits than this together.
const GROUP_BITS: u32 = 8;

const SHORT_TEXT: usize = 32;

#[derive(Debug)]
pub struct Variable<'a> {
    pub name: Place<'a>,
    pub kind: Type,
    /// The number of its module, unless it is global.
    pub module: Option<usize>,
    /// A state holds the variable's distance from this value.
    pub least: i64,
    pub greatest: i64,
    pub initial: i64,
    pub field: Field,
}

/// Variables that are looked up together in a table of all their values.
#[derive(Debug)]
pub struct Group {
    pub variables: Range<usize>,
    /// The bits of all of them.
    pub field: Field,
    /// For each value of the field, the variables' values with a comma after each. It is empty for
    /// one wide variable.
    texts: Vec<Text>,
}

/// Copying a fixed number of bytes needs no call, so a text is padded to [`SHORT_TEXT`] of them.
#[derive(Debug)]
struct Text {
    padded: String,
    length: usize,
}

#[derive(Debug)]
pub struct Variables<'a> {
    pub list: Vec<Variable<'a>>,
    pub groups: Vec<Group>,
    /// The words of a state.
    pub words: usize,
}

impl<'a> Variable<'a> {
    fn new(
        name: Place<'a>,
        declared: &program::Variable,
        module: Option<usize>,
        scope: &Scope,
        packing: &mut Packing,
    ) -> Result<Self> {
        let value = |expression: &Expression, kind: Type| match scope.value(expression)? {
            (value, found) if found == kind => Ok(value as i64),
            (_, found) => Err(expression.place.error(format!(
                "expected a value of the type {kind}, but this has the type {found}"
            ))),
        };
        let (least, greatest) = match (&declared.range, declared.kind) {
            (Some([least, greatest]), _) => (value(least, Type::Int)?, value(greatest, Type::Int)?),
            (None, Type::Bool) => (0, 1),
            (None, _) => (i32::MIN.into(), i32::MAX.into()),
        };
        let range = || format!("the range [{least}..{greatest}] of {}", name.quoted());
        let Ok(span) = u32::try_from(greatest - least) else {
            return Err(declared.name.error(match greatest < least {
                true => format!("{} is empty", range()),
                false => format!("{} has more than 2^32 values", range()),
            }));
        };
        let initial = match &declared.initial {
            None if declared.range.is_some() => least,
            None => 0,
            Some(given) => match value(given, declared.kind)? {
                initial if (least..=greatest).contains(&initial) => initial,
                initial => {
                    return Err(given
                        .place
                        .error(format!("{initial} is outside {}", range())));
                }
            },
        };
        Ok(Self {
            name,
            kind: declared.kind,
            module,
            least,
            greatest,
            initial,
            field: packing.field(span.into()),
        })
    }

    #[inline]
    pub fn get(&self, state: &[u64]) -> i64 {
        self.least + self.field.get(state) as i64
    }

    fn write(&self, value: i64, out: &mut String) {
        match self.kind {
            Type::Bool => out.push_str(if value == 0 { "false" } else { "true" }),
            _ => out.push_str(itoa::Buffer::new().format(value)),
        }
    }
}

/// The field that reaches from `first` to `last`, which are in one word.
pub fn spanning(first: Field, last: Field) -> Field {
    let bits = first.shift + first.bits() - last.shift;
    Field {
        mask: u64::MAX.unbounded_shr(u64::BITS - bits),
        ..last
    }
}

impl<'a> Variables<'a> {
    pub fn new(program: &'a Program<'a>, scope: &Scope<'a>) -> Result<Self> {
        let (mut list, mut packing) = (Vec::new(), Packing::default());
        for (name, declared, module) in program.variables()? {
            if let (Some(own), Some(_)) = (&declared.initial, &program.initial) {
                return Err(own.place.error(
                    "a variable has no initial value of its own where there is `init ... endinit`",
                ));
            }
            let renames = module.map_or(&[][..], |module| &program.modules[module].renames);
            let new = || Variable::new(name, declared, module, scope, &mut packing);
            list.push(scope.renamed(renames, new)?);
        }
        Ok(Self {
            groups: groups(&list, packing.words()),
            words: packing.words(),
            list,
        })
    }

    pub fn names(&self) -> Vec<String> {
        let name = |variable: &Variable| variable.name.as_str().to_owned();
        self.list.iter().map(name).collect()
    }

    /// Appends the line `(1,true)`. There must be a variable.
    #[inline]
    pub fn write_line(&self, state: &[u64], out: &mut String) {
        out.push('(');
        for group in &self.groups {
            match group.texts.get(group.field.get(state) as usize) {
                Some(Text { padded, length }) if *length <= SHORT_TEXT => {
                    let end = out.len() + length;
                    out.push_str(&padded[..SHORT_TEXT]);
                    out.truncate(end);
                }
                Some(text) => out.push_str(&text.padded),
                None => write_values(&self.list[group.variables.clone()], state, out),
            }
        }
        out.pop();
        out.push_str(")\n");
    }

    /// The state for which [`Self::write_line`] gives `line`.
    pub fn read_line(&self, line: &str) -> Option<Vec<u64>> {
        let mut state = vec![0; self.words];
        let mut values = line.trim_matches(['(', ')']).split(',');
        for variable in &self.list {
            let value = match values.next()? {
                "false" => 0,
                "true" => 1,
                digits => digits.parse().ok()?,
            };
            let fits = (variable.least..=variable.greatest).contains(&value);
            (variable.field).set(&mut state, fits.then(|| value - variable.least)? as u64);
        }
        Some(state)
    }

    /// `x=1, y=true`, without the variables that have the same value in the state `before`.
    pub fn describe(&self, state: &[u64], before: Option<&[u64]>) -> String {
        let mut text = String::new();
        for variable in &self.list {
            if before.is_none_or(|before| variable.get(before) != variable.get(state)) {
                text.extend([", ", variable.name.as_str(), "="]);
                variable.write(variable.get(state), &mut text);
            }
        }
        text.trim_start_matches(", ").to_owned()
    }
}

fn write_values(variables: &[Variable], state: &[u64], out: &mut String) {
    for variable in variables {
        variable.write(variable.get(state), out);
        out.push(',');
    }
}

fn groups(list: &[Variable], words: usize) -> Vec<Group> {
    let mut groups: Vec<Group> = Vec::new();
    for (index, &Variable { field, .. }) in list.iter().enumerate() {
        match groups.last_mut() {
            Some(last)
                if last.field.word == field.word
                    && last.field.bits() + field.bits() <= GROUP_BITS =>
            {
                (last.field, last.variables.end) = (spanning(last.field, field), index + 1);
            }
            _ => groups.push(Group {
                variables: index..index + 1,
                field,
                texts: Vec::new(),
            }),
        }
    }
    let mut state = vec![0; words];
    for group in groups.iter_mut().filter(|it| it.field.bits() <= GROUP_BITS) {
        for value in 0..=group.field.mask {
            let mut text = String::new();
            group.field.set(&mut state, value);
            write_values(&list[group.variables.clone()], &state, &mut text);
            let (length, padded) = (text.len(), format!("{text:SHORT_TEXT$}"));
            group.texts.push(Text { padded, length });
        }
    }
    groups
}
