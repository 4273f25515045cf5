//! Arithmetic modulo a random prime.
//!
//! A fixed prime would make its own multiples vanish as weights.

use copar_formats::value::{Integer, Rational, Value};

use super::prime::{inverse_of, is_prime};

/// The integers modulo a prime between 2^32 and 2^63.
#[derive(Debug, Clone, Copy)]
pub struct Field {
    prime: u64,
    /// The inverse of the prime modulo 2^64.
    inverse: u64,
    /// Stands for `i`. Weights are only added, so any random element does.
    imaginary: u64,
}

impl Field {
    /// One whose prime has so many `bits`.
    pub fn random(bits: u32, draw: &mut dyn FnMut() -> u64) -> Self {
        let prime = std::iter::repeat_with(|| draw() >> (64 - bits) | 1 << (bits - 1) | 1)
            .find(|&odd| is_prime(odd))
            .expect("the draws do not end");
        Self {
            prime,
            inverse: inverse_of(prime),
            imaginary: draw() % prime,
        }
    }

    pub fn prime(self) -> u64 {
        self.prime
    }

    /// `sum + weight * hash` modulo `prime * 2^64`, for a sum and a weight that are reduced.
    #[inline(always)]
    pub fn add_product(self, sum: u128, weight: u64, hash: u64) -> u128 {
        let sum = sum + u128::from(weight) * u128::from(hash);
        let high = (sum >> 64) as u64;
        u128::from(high.min(high.wrapping_sub(self.prime))) << 64 | u128::from(sum as u64)
    }

    /// `(later - earlier) / 2^64` in the field, for two results of [`Self::add_product`].
    #[inline(always)]
    pub fn difference(self, later: u128, earlier: u128) -> u64 {
        let difference = later.wrapping_sub(earlier);
        self.reduce(
            u128::from(self.lift((difference >> 64) as u64)) << 64 | u128::from(difference as u64),
        )
    }

    /// Montgomery's reduction: subtracts the multiple of the prime that clears the low half.
    #[inline(always)]
    fn reduce(self, number: u128) -> u64 {
        let multiple =
            u128::from((number as u64).wrapping_mul(self.inverse)) * u128::from(self.prime);
        self.lift(((number >> 64) as u64).wrapping_sub((multiple >> 64) as u64))
    }

    /// Adds the prime to a negative number.
    #[inline(always)]
    fn lift(self, signed: u64) -> u64 {
        signed.min(signed.wrapping_add(self.prime))
    }

    pub fn multiply(self, left: u64, right: u64) -> u64 {
        (u128::from(left) * u128::from(right) % u128::from(self.prime)) as u64
    }

    fn invert(self, element: u64) -> u64 {
        let exponent = self.prime - 2;
        (0..=exponent.ilog2()).rev().fold(1, |power, bit| {
            let square = self.multiply(power, power);
            if exponent >> bit & 1 == 1 {
                self.multiply(square, element)
            } else {
                square
            }
        })
    }

    fn fraction(self, number: &Rational) -> (u64, u64) {
        let remainder = i64::try_from(number.numerator() % Integer::from(self.prime))
            .expect("a remainder is less than the prime");
        (
            remainder.rem_euclid(self.prime as i64) as u64,
            number.denominator() % self.prime,
        )
    }

    /// The images of `weights`, or `None` if the prime divides a denominator.
    pub fn embed(self, weights: &[Value]) -> Option<Vec<u64>> {
        let fraction = |weight: &Value| match weight {
            Value::Rational(number) => self.fraction(number),
            Value::Complex(parts) => {
                let ((a, b), (c, d)) = (self.fraction(&parts[0]), self.fraction(&parts[1]));
                (
                    (self.multiply(a, d) + self.multiply(self.multiply(c, b), self.imaginary))
                        % self.prime,
                    self.multiply(b, d),
                )
            }
            _ => unreachable!("a chunk's weights fit their monoid"),
        };
        self.divide_all(&mut weights.iter().map(fraction))
    }

    /// Each numerator over its denominator, or `None` if a denominator is zero.
    pub fn divide_all(self, fractions: &mut dyn Iterator<Item = (u64, u64)>) -> Option<Vec<u64>> {
        // One inversion serves all: scale by the earlier denominators, then divide by all so far.
        let mut product = 1;
        let scale = |(numerator, denominator)| {
            let scaled = self.multiply(numerator, product);
            product = self.multiply(product, denominator);
            (scaled, denominator)
        };
        let (mut images, denominators): (Vec<_>, Vec<_>) = fractions.map(scale).unzip();
        let mut inverse = self.invert(product);
        for (image, denominator) in images.iter_mut().zip(denominators).rev() {
            *image = self.multiply(*image, inverse);
            inverse = self.multiply(inverse, denominator);
        }
        (product != 0).then_some(images)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn field(seed: u64) -> Field {
        let mut random = fastrand::Rng::with_seed(seed);
        Field::random(63, &mut || random.u64(..))
    }

    fn number(text: &str) -> Value {
        Value::Rational(text.parse().unwrap())
    }

    #[test]
    fn embedding_preserves_sums() {
        let field = field(1);
        let images = field
            .embed(&["1/10", "1/5", "3/10", "-3/10", "18446744073709551616"].map(number))
            .unwrap();
        assert_eq!((images[0] + images[1]) % field.prime, images[2]);
        assert_eq!(images[2] + images[3], field.prime);
        assert_eq!(u128::from(images[4]), (1 << 64) % u128::from(field.prime));
    }

    #[test]
    fn a_denominator_that_the_prime_divides_has_no_image() {
        let field = field(2);
        assert_eq!(
            field.embed(&[number("1/2"), number(&format!("1/{}", field.prime))]),
            None
        );
    }

    #[test]
    fn a_difference_of_running_sums_is_the_sum_between() {
        for seed in 0..20 {
            let (field, mut random) = (field(seed), fastrand::Rng::with_seed(seed));
            let (mut running, mut earlier, mut expected) = (0, 0, 0);
            for _ in 0..500 {
                let (weight, hash) = (random.u64(..field.prime), random.u64(..));
                running = field.add_product(running, weight, hash);
                expected = (expected + field.multiply(weight, hash)) % field.prime;
                let scaled_back = (u128::from(field.difference(running, earlier)) << 64)
                    % u128::from(field.prime);
                assert!(field.difference(running, earlier) < field.prime);
                assert_eq!(scaled_back, u128::from(expected));
                if random.bool() {
                    (earlier, expected) = (running, 0);
                }
            }
        }
    }
}
