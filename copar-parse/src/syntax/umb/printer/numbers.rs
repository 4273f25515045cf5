//! The arrays of probabilities, exit rates and rewards.

use copar_formats::schema::{ModelType, Tool};
use copar_formats::value::{Integer, Rational};
use dashu_int::ops::BitTest;

use super::{Printer, Written, part};
use crate::error::Result;
use crate::export::render::nearest_double;
use crate::export::view::State;

/// The bytes of the widest numerator or denominator that PRISM reads.
const PRISM_HALF_WIDTH: usize = 8;

impl Printer<'_> {
    /// The bytes that a numerator or a denominator needs.
    pub(super) fn half_width(&self) -> Result<usize> {
        let look = |bits: &mut usize, state: &State| {
            self.numbers(state, |_, number, divisor| {
                let number = quotient(number, divisor);
                *bits = (*bits)
                    .max(number.numerator().bit_len() + 1)
                    .max(number.denominator().bit_len());
                Ok(())
            })
        };
        let mut widest = 1;
        if self.view.fractions {
            self.view.visit(
                "measuring fractions",
                || 0,
                look,
                |bits| {
                    widest = widest.max(bits);
                    Ok(())
                },
            )?;
        }
        match 8 * widest.div_ceil(64) {
            bytes if bytes > PRISM_HALF_WIDTH && self.view.tool == Some(Tool::Prism) => {
                let why = "a fraction needs more than the 128 bits that PRISM reads; drop --fractions, or write .tra";
                Err(self.view.refuse(why).into())
            }
            bytes => Ok(bytes),
        }
    }

    /// Shows `put` each number of a state: its part, its value, and what to divide that by.
    pub(super) fn numbers(
        &self,
        state: &State,
        mut put: impl FnMut(usize, &Rational, Option<&Rational>) -> Written,
    ) -> Written {
        let model_type = self.view.model_type();
        let exit_rate = model_type.is_timed().then(|| state.exit_rate());
        exit_rate
            .iter()
            .try_for_each(|rate| put(part::EXIT_RATES, rate, None))?;
        let divisor = exit_rate.as_ref().filter(|_| model_type == ModelType::Ctmc);
        for choice in state
            .choices
            .iter()
            .filter(|_| model_type != ModelType::Lts)
        {
            for branch in state.branches(choice) {
                put(part::PROBABILITIES, &branch.weight, divisor)?;
                branch
                    .upper
                    .iter()
                    .try_for_each(|upper| put(part::PROBABILITIES, upper, None))?;
            }
        }
        for (structure, reward) in self.view.schema().rewards.iter().enumerate() {
            let on_states = self.first_reward_part() + 2 * structure;
            if reward.on_states || !reward.on_choices {
                put(on_states, state.reward(structure), None)?;
            }
            for choice in state.choices.iter().filter(|_| reward.on_choices) {
                if self.view.tool == Some(Tool::Prism)
                    && *state.expected_reward(choice, structure) < Rational::ZERO
                {
                    return Err(format!(
                        "state {} has a negative transition reward, which PRISM would read as 0; write .tra",
                        state.number
                    ));
                }
                if self.rewarded() == "choices" {
                    put(
                        on_states + 1,
                        &*state.reward_per_step(choice, structure)?,
                        None,
                    )?;
                    continue;
                }
                let (rewarded, reward) = state.spread_reward(choice, structure)?;
                let zero = Rational::ZERO;
                for branch in 0..state.branches(choice).len() {
                    put(
                        on_states + 1,
                        if rewarded.contains(&branch) {
                            &reward
                        } else {
                            &zero
                        },
                        None,
                    )?;
                }
            }
        }
        Ok(())
    }

    #[inline(always)]
    pub(super) fn put_number(
        &self,
        number: &Rational,
        divisor: Option<&Rational>,
        out: &mut Vec<u8>,
    ) -> Written {
        if !self.view.fractions {
            let mut double = nearest_double(number)? / divisor.map_or(Ok(1.0), nearest_double)?;
            if !double.is_normal() {
                double = nearest_double(&quotient(number, divisor))?;
            }
            out.extend_from_slice(&double.to_le_bytes());
            return Ok(());
        }
        let number = quotient(number, divisor);
        let filler = if *number.numerator() < Integer::ZERO {
            0xFF
        } else {
            0
        };
        for (bytes, filler) in [
            (number.numerator().to_le_bytes(), filler),
            (number.denominator().to_le_bytes(), 0),
        ] {
            out.extend(
                bytes
                    .iter()
                    .copied()
                    .chain(std::iter::repeat(filler))
                    .take(self.half_width),
            );
        }
        Ok(())
    }
}

fn quotient(number: &Rational, divisor: Option<&Rational>) -> Rational {
    divisor.map_or_else(|| number.clone(), |divisor| number / divisor)
}
