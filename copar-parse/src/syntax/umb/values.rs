//! Stored numbers, and their products with exit rates.

use std::ops::Range;

use copar_formats::value::Rational;

use super::arrays::{Array, Format, Window, double};
use super::model::NumberArray;
use crate::error::Result;
use crate::import::builder::Step;
use crate::import::weights::undo_division;
use crate::numbers::Numbers;
use crate::options::Weights;

/// A window of numbers.
pub struct Values<'a> {
    pub array: &'a Array<'a>,
    format: Format,
    window: Window,
}

/// One stored number.
#[derive(Clone, Copy)]
pub struct Stored<'a>(pub &'a [u8], pub Format);

impl<'a> Values<'a> {
    pub fn load(array: &'a Option<NumberArray<'a>>, indices: &Range<u64>) -> Result<Option<Self>> {
        array
            .as_ref()
            .map(|(array, format)| {
                Ok(Self {
                    array,
                    format: *format,
                    window: array.window(indices)?,
                })
            })
            .transpose()
    }

    #[inline]
    pub fn at(&self, index: u64) -> Stored<'_> {
        Stored(self.window.bytes(index), self.format)
    }

    /// Like [`Self::at`], but 1 if the array is absent, as PRISM and Storm have it.
    #[inline]
    pub fn probability(&self, index: u64) -> Stored<'_> {
        const ONE: [u8; 8] = 1f64.to_le_bytes();
        match self.array.is_present() {
            true => self.at(index),
            false => Stored(&ONE, Format::Double),
        }
    }
}

impl Stored<'_> {
    pub fn read(self, numbers: &Numbers) -> Step<Rational> {
        self.1.read(self.0, numbers)
    }

    /// The bytes of this number and of an exit rate, which stand for their product.
    #[inline]
    pub fn key<'k>(self, exit_rate: Option<Stored>, key: &'k mut Vec<u8>) -> &'k [u8] {
        key.clear();
        key.extend_from_slice(self.0);
        key.extend_from_slice(exit_rate.map_or(&[], |rate| rate.0));
        key
    }

    /// The number, times the exit rate if the model has those.
    pub fn times(
        self,
        exit_rate: Option<Stored>,
        weights: Weights,
        numbers: &Numbers,
    ) -> Step<Rational> {
        match (self, exit_rate, weights) {
            (_, None, _) => self.read(numbers),
            (Self(own, Format::Double), Some(Stored(rate, Format::Double)), Weights::Recover) => {
                undo_division(numbers, double(own), double(rate))
            }
            (_, Some(rate), _) => Ok(self.read(numbers)? * rate.read(numbers)?),
        }
    }
}
