//! The values of the states' variables or of the observations' observables, packed bit by bit.

use std::fmt::Write;
use std::ops::Range;

use copar_formats::progress::Progress;
use serde::{Deserialize, Serialize};

use super::archive::Archive;
use super::arrays::Array;
use super::index::{Index, Type};
use super::valuations_file;
use crate::error::Result;
use crate::export::render::Part;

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

/// The value in two's complement, and the least set that has it.
fn value(text: &str) -> Option<(u64, Values)> {
    Some(match text {
        "true" | "false" => ((text == "true").into(), Values::Booleans),
        _ => {
            let integer: i64 = text.parse().ok()?;
            (
                integer as u64,
                Values::Integers(integer < 0, 64 - integer.max(!integer).leading_zeros()),
            )
        }
    })
}

fn values(line: &str) -> impl Iterator<Item = Option<(u64, Values)>> {
    line.trim_matches(['(', ')']).split(',').map(value)
}

/// How the valuations of an encoding are packed.
pub struct Packing(Vec<Type>);

impl Packing {
    /// Nothing unless there are variables, and each has only integers or only Booleans.
    /// `texts` are their lines, some at a time.
    pub fn of(
        variables: usize,
        texts: &mut dyn Iterator<Item = Result<String>>,
    ) -> Result<Option<Self>> {
        let mut all: Vec<Option<Values>> = vec![None; variables];
        for text in texts {
            for line in text?.lines() {
                let mut values = values(line);
                for known in &mut all {
                    *known = Some(match (*known, values.next().flatten()) {
                        (None, Some((_, own)))
                        | (Some(Values::Booleans), Some((_, own @ Values::Booleans))) => own,
                        (
                            Some(Values::Integers(signed, bits)),
                            Some((_, Values::Integers(negative, own))),
                        ) => Values::Integers(signed || negative, bits.max(own)),
                        _ => return Ok(None),
                    });
                }
            }
        }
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
        for line in lines.lines() {
            let (mut pending, mut filled) = (0u128, 0);
            for ((value, _), size) in values(line).flatten().zip(self.0.iter().map(Type::bits)) {
                pending |= (u128::from(value) & ((1 << size) - 1)) << filled;
                filled += size;
                part.bytes
                    .extend_from_slice(&pending.to_le_bytes()[..filled as usize / 8]);
                pending >>= filled & !7;
                filled %= 8;
            }
            part.bytes.extend((filled > 0).then_some(pending as u8));
        }
        part
    }
}
