//! Turns what a CTMC earns in a step into what it earns in a unit of time.

use std::sync::{Mutex, PoisonError};

use copar_formats::value::Rational;
use dashu_int::ops::BitTest;
use foldhash::HashMap;

use crate::import::builder::{Builder, Step};
use crate::import::weights::{number, undo_division};
use crate::numbers::{Numbers, exact_sum, nearest_double};
use crate::options::Weights;

/// A decimal of 15 digits or more that was not recovered has a denominator of more bits than this.
const DOUBLE_DENOMINATOR_BITS: usize = 40;

const MAX_REMEMBERED: usize = 1 << 16;

/// A reward as written, and an exit rate.
type Factors = (Box<[u8]>, Rational);

/// Multiplies rewards by exit rates, and remembers the products for all batches.
pub struct StepRewards {
    weights: Weights,
    products: Mutex<HashMap<Factors, Rational>>,
}

impl StepRewards {
    pub fn new(weights: Weights) -> Self {
        Self {
            weights,
            products: Mutex::default(),
        }
    }

    /// Gives the choice that ended last these `rewards`, each with its structure.
    pub fn apply(
        &self,
        rewards: &[(usize, &[u8])],
        builder: &mut Builder,
        key: &mut Vec<u8>,
    ) -> Step {
        let Some((above, below)) = builder.small_total() else {
            let rate = exact_sum(
                builder
                    .weights()
                    .iter()
                    .map(|&weight| builder.weight_value(weight)),
            )?;
            for &(structure, token) in rewards {
                builder.computed_choice_reward(
                    structure,
                    self.product(token, rate.clone(), builder.numbers)?,
                );
            }
            return Ok(());
        };
        rewards.iter().try_for_each(|&(structure, token)| {
            key.clear();
            key.extend_from_slice([above, below].map(u64::to_le_bytes).as_flattened());
            key.extend_from_slice(token);
            builder.choice_reward(structure, key, |numbers| {
                self.product(
                    token,
                    Rational::from_parts(above.into(), below.into()),
                    numbers,
                )
            })
        })
    }

    fn product(&self, token: &[u8], exit_rate: Rational, numbers: &Numbers) -> Step<Rational> {
        let products = || self.products.lock().unwrap_or_else(PoisonError::into_inner);
        let key = (token.into(), exit_rate);
        if let Some(known) = products().get(&key) {
            return Ok(known.clone());
        }
        let per_step = number(numbers, token)?;
        let is_double =
            !token.contains(&b'/') && per_step.denominator().bit_len() > DOUBLE_DENOMINATOR_BITS;
        let product = match is_double && self.weights == Weights::Recover {
            true => undo_division(numbers, nearest_double(&per_step), nearest_double(&key.1))?,
            false => per_step * &key.1,
        };
        let mut products = products();
        if products.len() < MAX_REMEMBERED {
            products.insert(key, product.clone());
        }
        Ok(product)
    }
}
