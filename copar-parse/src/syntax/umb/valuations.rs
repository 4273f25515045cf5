//! The values of the states' variables or of the observations' observables, packed bit by bit.

use std::fmt::Write;
use std::ops::Range;

use copar_formats::parallel::map_in_order;
use copar_formats::progress::Progress;
use copar_formats::valuation;
use serde::{Deserialize, Serialize};

use super::archive::Archive;
use super::arrays::Array;
use super::index::{Index, Type};
use super::valuations_file;
use crate::error::Result;
use crate::export::render::Part;
use crate::export::view::Piece;

#[derive(Debug, Serialize, Deserialize)]
struct Description {
    #[serde(default)]
    unique: bool,
    classes: [Class; 1],
}

#[derive(Debug, Serialize, Deserialize)]
struct Class {
    variables: Vec<Field>,
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(untagged)]
enum Field {
    Variable(Variable),
    Padding { padding: u32 },
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
struct Variable {
    name: String,
    #[serde(rename = "type")]
    value_type: Type,
    #[serde(default, skip_serializing)]
    is_optional: bool,
    #[serde(default, skip_serializing)]
    offset: i64,
}

/// The valuations of an archive, where they are one class of plain numbers and Booleans.
pub struct Valuations<'a> {
    array: Array<'a>,
    /// Each with the bit at which it starts.
    variables: Vec<(u64, Variable)>,
}

/// The variables with their places, and the bits of a valuation.
fn lay_out(description: &serde_json::Value) -> Option<(Vec<(u64, Variable)>, u64)> {
    let Description {
        classes: [class], ..
    } = Description::deserialize(description).ok()?;
    let (mut variables, mut bits) = (Vec::new(), 0);
    for field in class.variables {
        match field {
            Field::Padding { padding } => bits += u64::from(padding),
            Field::Variable(variable) => {
                let size = variable.value_type.bits();
                if variable.is_optional
                    || !matches!(
                        (variable.value_type.name.as_str(), size),
                        ("bool" | "int" | "uint", 1..=64) | ("double", 64)
                    )
                {
                    return None;
                }
                variables.push((bits, variable));
                bits += size;
            }
        }
    }
    bits.is_multiple_of(8).then_some((variables, bits))
}

impl<'a> Valuations<'a> {
    /// Those of `entities`, of which there are `count`.
    pub fn open(
        archive: &'a Archive<'a>,
        index: &Index,
        entities: &str,
        count: u64,
        progress: &dyn Progress,
    ) -> Result<Option<Self>> {
        let Some(description) = index.valuations.as_ref().and_then(|all| all.get(entities)) else {
            return Ok(None);
        };
        let Some((variables, bits)) = lay_out(description) else {
            let path = archive.source.path().display();
            progress.note(&format!(
                "{path}: left out the valuations of the {entities}, which are not one class of numbers and Booleans"
            ));
            return Ok(None);
        };
        let array = Array::open(archive, &valuations_file(entities), count, bits / 8)?;
        Ok((array.is_present() && !variables.is_empty()).then_some(Self { array, variables }))
    }

    pub fn names(&self) -> Vec<String> {
        self.variables
            .iter()
            .map(|(_, variable)| variable.name.clone())
            .collect()
    }

    /// Appends a line such as `(1,true)` for each of the `states`.
    pub fn write(&self, states: &Range<u64>, out: &mut String) -> Result<()> {
        let window = self.array.window(states)?;
        for state in states.clone() {
            for (index, (start, variable)) in self.variables.iter().enumerate() {
                let size = variable.value_type.bits();
                let bytes =
                    &window.bytes(state)[(start / 8) as usize..(start + size).div_ceil(8) as usize];
                let word = bytes
                    .iter()
                    .rfold(0, |word, &byte| word << 8 | u128::from(byte))
                    >> (start % 8);
                let at_top = (word as u64) << (64 - size);
                let mut integer = |value: i128| {
                    out.push(if index == 0 { '(' } else { ',' });
                    out.push_str(itoa::Buffer::new().format(value + i128::from(variable.offset)));
                };
                match variable.value_type.name.as_str() {
                    "uint" => integer((at_top >> (64 - size)).into()),
                    "int" => integer((at_top as i64 >> (64 - size)).into()),
                    other => {
                        out.push(if index == 0 { '(' } else { ',' });
                        match other {
                            "bool" => out.push_str(if at_top == 0 { "false" } else { "true" }),
                            _ => write!(out, "{:?}", f64::from_bits(at_top))
                                .expect("a string takes any text"),
                        }
                    }
                }
            }
            out.push_str(")\n");
        }
        Ok(())
    }
}

/// The values that a variable takes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Values {
    Booleans,
    /// Whether any is negative, and the bits that they need besides a sign.
    Integers(bool, u32),
}

impl Values {
    /// The least set that has both, unless one has Booleans and the other integers.
    #[inline]
    fn join(known: Option<Self>, own: Self) -> Option<Self> {
        match (known, own) {
            (None, _) | (Some(Self::Booleans), Self::Booleans) => Some(own),
            (Some(Self::Integers(signed, bits)), Self::Integers(negative, own)) => {
                Some(Self::Integers(signed || negative, bits.max(own)))
            }
            _ => None,
        }
    }
}

/// The value in two's complement, and the least set that has it.
#[inline]
fn value(text: &[u8]) -> Option<(u64, Values)> {
    let integer = match text {
        b"true" => return Some((1, Values::Booleans)),
        b"false" => return Some((0, Values::Booleans)),
        _ => valuation::integer(text)?,
    };
    let bits = 64 - integer.max(!integer).leading_zeros();
    Some((integer as u64, Values::Integers(integer < 0, bits)))
}

/// The values that each of so many `variables` takes in some `lines`, if they can be packed.
fn survey(lines: &str, variables: usize) -> Option<Vec<Option<Values>>> {
    let mut all = vec![None; variables];
    for line in valuation::lines(lines) {
        let mut fields = valuation::fields(line);
        for known in &mut all {
            *known = Some(Values::join(*known, value(fields.next()?)?.1)?);
        }
    }
    Some(all)
}

/// How the valuations of an encoding are packed.
pub struct Packing(Vec<Type>);

impl Packing {
    /// Nothing unless there are variables, and each has only integers or only Booleans.
    pub fn of<'a>(
        variables: usize,
        pieces: impl Iterator<Item = Piece<'a>> + Send,
        threads: usize,
    ) -> Result<Option<Self>> {
        let mut all = Some(vec![None; variables]);
        let read = |(): &mut (), piece: Piece| piece.read().map(|lines| survey(&lines, variables));
        let join = |own: Option<Vec<Option<Values>>>| {
            let join = |(known, own)| match own {
                Some(own) => Values::join(known, own).map(Some),
                None => Some(known),
            };
            let both = all.take().zip(own);
            all = both.and_then(|(known, own)| known.into_iter().zip(own).map(join).collect());
            Ok(())
        };
        map_in_order(threads, pieces, || (), read, join)?;
        let Some(all) = all else {
            return Ok(None);
        };
        let packed = |values| match values {
            Values::Booleans => Type::new("bool", 1),
            Values::Integers(true, bits) => Type::new("int", u64::from(bits) + 1),
            Values::Integers(false, bits) => Type::new("uint", bits.max(1).into()),
        };
        Ok((!all.is_empty()).then(|| Self(all.into_iter().flatten().map(packed).collect())))
    }

    /// An entry of the index's `valuations`.
    pub fn describe(&self, names: &[String]) -> serde_json::Value {
        let variable = |(name, value_type): (&String, &Type)| {
            Field::Variable(Variable {
                name: name.clone(),
                value_type: value_type.clone(),
                is_optional: false,
                offset: 0,
            })
        };
        let mut variables: Vec<_> = names.iter().zip(&self.0).map(variable).collect();
        let padding = (self.0.iter().map(Type::bits).sum::<u64>().wrapping_neg() % 8) as u32;
        variables.extend((padding > 0).then_some(Field::Padding { padding }));
        serde_json::json!(Description {
            unique: false,
            classes: [Class { variables }]
        })
    }

    pub fn pack(&self, lines: &str) -> Part {
        let mut part = Part::default();
        let sizes: Vec<_> = self.0.iter().map(Type::bits).collect();
        for line in valuation::lines(lines) {
            let (mut pending, mut filled) = (0u128, 0);
            for ((value, _), size) in valuation::fields(line).filter_map(value).zip(&sizes) {
                pending |= u128::from(value & u64::MAX >> (64 - size)) << filled;
                filled += size;
                if filled >= 64 {
                    part.bytes.extend((pending as u64).to_le_bytes());
                    (pending, filled) = (pending >> 64, filled - 64);
                }
            }
            part.bytes
                .extend(&pending.to_le_bytes()[..filled.div_ceil(8) as usize]);
        }
        part
    }
}
