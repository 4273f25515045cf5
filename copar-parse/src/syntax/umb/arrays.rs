//! The arrays of an archive, with their sizes checked and the defaults for those that are absent.

use std::ops::Range;

use copar_formats::value::{Integer, Natural, Rational};

use super::archive::Archive;
use super::index::Type;
use crate::error::{Error, Result, quote};
use crate::import::builder::Step;
use crate::numbers::{MAX_DIGITS, Numbers, certain_reward};
use crate::spool::Extent;

/// The widest rational: two numbers of about [`MAX_DIGITS`] digits.
const MAX_BITS: u64 = 7 * MAX_DIGITS as u64;

/// Values of one width. Those of an absent array are 0.
pub struct Array<'a> {
    archive: &'a Archive<'a>,
    name: String,
    extent: Option<Extent>,
    /// In bytes.
    width: u64,
}

/// Some consecutive values of an array.
pub struct Window {
    bytes: Vec<u8>,
    first: u64,
    width: usize,
}

/// A bit for each state.
pub struct Bits<'a>(Array<'a>);

/// Where each item's range of others starts. If it is absent, each item has one.
pub struct Offsets<'a> {
    array: Array<'a>,
    total: u64,
}

/// How a number is stored.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Format {
    Double,
    Rational,
    Signed,
    Unsigned,
    DoubleInterval,
    RationalInterval,
}

impl<'a> Array<'a> {
    pub fn open(archive: &'a Archive<'a>, name: &str, count: u64, width: u64) -> Result<Self> {
        let extent = archive.members.get(name).copied();
        let array = Self {
            archive,
            name: name.into(),
            extent,
            width,
        };
        match extent {
            Some(Extent { length, .. }) if Some(length) != count.checked_mul(width) => Err(array
                .error(format!(
                    "has {length} bytes, but the index asks for {count} values of {width} bytes"
                ))),
            _ => Ok(array),
        }
    }

    /// An array of numbers of the type `declared`.
    pub fn numbers(
        archive: &'a Archive<'a>,
        name: &str,
        count: u64,
        declared: &Type,
    ) -> Result<(Self, Format)> {
        let format = match (declared.name.as_str(), declared.bits()) {
            ("double", 64) => Format::Double,
            ("rational", bits @ 1..=MAX_BITS) if bits.is_multiple_of(128) => Format::Rational,
            ("int", 64) => Format::Signed,
            ("uint", 64) => Format::Unsigned,
            ("double-interval", 128) => Format::DoubleInterval,
            ("rational-interval", bits @ 1..=MAX_BITS) if bits.is_multiple_of(256) => Format::RationalInterval,
            (other, bits) => return Err(archive.error(name, format!("has the type {} of {bits} bits, which is not a type of number that copar reads", quote(other)))),
        };
        Ok((
            Self::open(archive, name, count, declared.bits() / 8)?,
            format,
        ))
    }

    pub fn is_present(&self) -> bool {
        self.extent.is_some()
    }

    pub fn error(&self, fault: impl std::fmt::Display) -> Error {
        self.archive.error(&self.name, fault)
    }

    /// A fault of the value at `index`.
    pub fn error_at(&self, index: u64) -> impl Fn(String) -> Error {
        move |cause| self.error(format!("at index {index}: {cause}"))
    }

    /// The values at `indices`, which are within the array.
    pub fn window(&self, indices: &Range<u64>) -> Result<Window> {
        Ok(match self.extent {
            None => Window {
                bytes: Vec::new(),
                first: 0,
                width: 0,
            },
            Some(extent) => Window {
                bytes: self.archive.spool.read(extent.slice(
                    indices.start * self.width,
                    (indices.end - indices.start) * self.width,
                ))?,
                first: indices.start,
                width: self.width as usize,
            },
        })
    }
}

impl Window {
    /// The stored value at `index` of the array. It is empty if the array is absent.
    #[inline]
    pub fn bytes(&self, index: u64) -> &[u8] {
        &self.bytes[(index - self.first) as usize * self.width..][..self.width]
    }

    /// A value of four or eight bytes.
    #[inline]
    pub fn integer(&self, index: u64) -> u64 {
        match *self.bytes(index) {
            [a, b, c, d] => u32::from_le_bytes([a, b, c, d]).into(),
            ref bytes => word(bytes),
        }
    }

    /// A bit of a window from [`Bits::window`].
    #[inline]
    pub fn bit(&self, index: u64) -> bool {
        self.integer(index / 64) >> (index % 64) & 1 == 1
    }
}

#[inline]
fn word(bytes: &[u8]) -> u64 {
    bytes
        .first_chunk()
        .map_or(0, |&word| u64::from_le_bytes(word))
}

pub fn double(bytes: &[u8]) -> f64 {
    f64::from_bits(word(bytes))
}

impl<'a> Bits<'a> {
    pub fn open(archive: &'a Archive<'a>, name: &str, count: u64) -> Result<Self> {
        Array::open(archive, name, count.div_ceil(64), 8).map(Self)
    }

    pub fn window(&self, indices: &Range<u64>) -> Result<Window> {
        self.0
            .window(&(indices.start / 64..indices.end.div_ceil(64)))
    }
}

impl<'a> Offsets<'a> {
    /// The ranges of `count` items, which cover `total` others.
    pub fn open(archive: &'a Archive<'a>, name: &str, count: u64, total: u64) -> Result<Self> {
        let offsets = Self {
            array: Array::open(archive, name, count + 1, 8)?,
            total,
        };
        if !offsets.array.is_present() && count != total {
            return Err(offsets.array.error(format!(
                "is missing, though the index has {total} entries for {count} ranges"
            )));
        }
        if (offsets.get(0)?, offsets.get(count)?) != (0, total) {
            return Err(offsets
                .array
                .error(format!("does not run from 0 to {total}, as the index asks")));
        }
        Ok(offsets)
    }

    pub fn get(&self, item: u64) -> Result<u64> {
        Ok(self.bounds(&(item..item))?[0])
    }

    /// Where each of the `items` starts, and where the last one ends.
    pub fn bounds(&self, items: &Range<u64>) -> Result<Vec<u64>> {
        let indices = items.start..items.end + 1;
        if !self.array.is_present() {
            return Ok(indices.collect());
        }
        let window = self.array.window(&indices)?;
        let bounds: Vec<_> = indices.map(|index| window.integer(index)).collect();
        match bounds.is_sorted() && bounds[bounds.len() - 1] <= self.total {
            true => Ok(bounds),
            false => Err(self
                .array
                .error(format!("does not rise from 0 to {}", self.total))),
        }
    }
}

impl Format {
    /// Reads an interval, or a number as the interval that has only it.
    pub fn bounds(self, bytes: &[u8], numbers: &Numbers) -> Step<[Rational; 2]> {
        let (format, (lower, upper)) = match self {
            Self::DoubleInterval => (Self::Double, bytes.split_at(bytes.len() / 2)),
            Self::RationalInterval => (Self::Rational, bytes.split_at(bytes.len() / 2)),
            point => (point, (bytes, bytes)),
        };
        Ok([format.read(lower, numbers)?, format.read(upper, numbers)?])
    }

    pub fn read(self, bytes: &[u8], numbers: &Numbers) -> Step<Rational> {
        match self {
            _ if bytes.is_empty() => Ok(Rational::ZERO),
            Self::Double => numbers.double(double(bytes)),
            Self::Signed => Ok((word(bytes) as i64).into()),
            Self::Unsigned => Ok(word(bytes).into()),
            Self::DoubleInterval | Self::RationalInterval => {
                certain_reward(self.bounds(bytes, numbers)?)
            }
            Self::Rational => {
                let (above, below) = bytes.split_at(bytes.len() / 2);
                match Natural::from_le_bytes(below) {
                    below if below.is_zero() => Err("a denominator is zero".into()),
                    below => Ok(Rational::from_parts(Integer::from_le_bytes(above), below)),
                }
            }
        }
    }
}
