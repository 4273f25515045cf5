//! Sums of weights times hashes, modulo four random primes at once.
//!
//! The four lanes fit one vector register. They are doubles that hold integers: a fused
//! multiply-add gives the part of a product that rounding drops, so every step here is exact.

use std::array::from_fn;

use copar_formats::value::Value;

use super::digest::scalar;
use super::field::Field;

const LANES: usize = 4;

/// The bits of a prime. Wider ones would leave no room to add terms up.
const PRIME_BITS: u32 = 45;

/// A term is hardly more than half a prime, so the sum of this many stays below [`OFFSET`].
const LONGEST: usize = 60;
const OFFSET: u64 = 1 << 50;

/// From here on, the lowest bit of a double counts ones.
const UNITS: f64 = (1u64 << 52) as f64;

/// Adding this rounds a number of either sign to an integer, and leaves that in the low bits.
const ROUNDER: f64 = 1.5 * UNITS;

/// The fractional parts of the cube roots of the first primes, with both outer bits set.
const MULTIPLIERS: [[u32; LANES]; 4] = [
    [0xc28a_2f99, 0xf137_4491, 0xb5c0_fbcf, 0xe9b5_dba5],
    [0xb956_c25b, 0xd9f1_11f1, 0x923f_82a5, 0xab1c_5ed5],
    [0xd807_aa99, 0x9283_5b01, 0xa431_85bf, 0xd50c_7dc3],
    [0xf2be_5d75, 0x80de_b1ff, 0x9bdc_06a7, 0xc19b_f175],
];

/// A number for each prime, no further from 0 than half of it.
pub type Image = [f64; LANES];

/// An element's hash: 32 random bits for each prime.
pub type Hashes = [i32; LANES];

/// A term, or a wrapping sum of terms. Only the difference of two sums has a meaning.
pub type Running = [u64; LANES];

#[derive(Debug, Clone, Copy)]
pub struct Residues {
    fields: [Field; LANES],
    /// Every weight is multiplied by these, so that any 32 bits of a residue are as good as others.
    scales: [u64; LANES],
    primes: [f64; LANES],
    reciprocals: [f64; LANES],
    keys: [u32; LANES],
}

impl Residues {
    pub fn random(draw: &mut dyn FnMut() -> u64) -> Self {
        let fields: [_; LANES] = from_fn(|_| Field::random(PRIME_BITS, draw));
        let primes = fields.map(|field| field.prime() as f64);
        Self {
            fields,
            scales: fields.map(|field| draw() % (field.prime() - 1) + 1),
            primes,
            reciprocals: primes.map(f64::recip),
            keys: from_fn(|_| draw() as u32),
        }
    }

    /// The images of `weights`, or `None` if a prime divides a denominator.
    pub fn embed(&self, weights: &[Value]) -> Option<Vec<Image>> {
        let mut images = vec![[0.0; LANES]; weights.len()];
        for (lane, field) in self.fields.iter().enumerate() {
            for (image, residue) in images.iter_mut().zip(field.embed(weights)?) {
                image[lane] = self.reduce(lane, field.multiply(residue, self.scales[lane]) as f64);
            }
        }
        Some(images)
    }

    /// The hashes of two blocks, which fill a register. Each lane is a permutation of its own.
    /// After three rounds, sums over ids that differ in two high bits still collide too often.
    #[inline(always)]
    pub fn hash(&self, blocks: [u32; 2]) -> [Hashes; 2] {
        // Left to itself, the compiler would shuffle the lanes of several calls together.
        let blocks: [u32; 2] = bytemuck::cast(scalar(bytemuck::cast(blocks)));
        let mut words: [_; 2 * LANES] = from_fn(|at| blocks[at / LANES] ^ self.keys[at % LANES]);
        // A product carries bits upwards only, so the high ones come down first.
        words = from_fn(|at| words[at] ^ words[at] >> 17);
        for (multipliers, shift) in MULTIPLIERS.into_iter().zip([16, 13, 15, 16]) {
            words = from_fn(|at| words[at].wrapping_mul(multipliers[at % LANES]));
            words = from_fn(|at| words[at] ^ words[at] >> shift);
        }
        bytemuck::cast(words)
    }

    /// `sum` plus `weight` times `hashes`.
    #[inline(always)]
    pub fn add(&self, sum: Running, weight: Image, hashes: Hashes) -> Running {
        from_fn(|lane| {
            let hash = f64::from(hashes[lane]);
            let product = hash * weight[lane];
            let dropped = hash.mul_add(weight[lane], -product);
            let term = self.reduce(lane, product) + (dropped + ROUNDER);
            sum[lane].wrapping_add(term.to_bits())
        })
    }

    /// [`Self::add`] for hashes of 1.
    #[inline(always)]
    pub fn add_weight(sum: Running, weight: Image) -> Running {
        from_fn(|lane| sum[lane].wrapping_add((weight[lane] + ROUNDER).to_bits()))
    }

    /// Subtracts about the nearest multiple of a lane's prime. Below [`OFFSET`] it is the nearest:
    /// the quotient is off by 2^-47 at most, and no closer than 2^-46 to a tie.
    #[inline(always)]
    fn reduce(&self, lane: usize, number: f64) -> f64 {
        let multiple = number.mul_add(self.reciprocals[lane], ROUNDER) - ROUNDER;
        (-multiple).mul_add(self.primes[lane], number)
    }

    /// 32 bits of each residue of the terms between two of the running `sums`.
    #[inline(always)]
    pub fn between(&self, sums: &[Running], first: usize, last: usize) -> [u32; LANES] {
        let mut total = difference(sums[last], sums[first]);
        if last - first > LONGEST {
            total = [0.0; LANES];
            for start in (first..last).step_by(LONGEST) {
                let part = difference(sums[last.min(start + LONGEST)], sums[start]);
                total = from_fn(|lane| self.reduce(lane, total[lane] + part[lane]));
            }
        }
        from_fn(|lane| (self.reduce(lane, total[lane]) + ROUNDER).to_bits() as u32)
    }
}

/// The sum of up to [`LONGEST`] terms. The rounder that came with each has no bit below the 51st.
#[inline(always)]
fn difference(later: Running, earlier: Running) -> Image {
    from_fn(|lane| {
        let shifted = later[lane].wrapping_sub(earlier[lane]).wrapping_add(OFFSET) % (2 * OFFSET);
        f64::from_bits(UNITS.to_bits() | shifted) - (UNITS + OFFSET as f64)
    })
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    fn residues(random: &mut fastrand::Rng) -> Residues {
        Residues::random(&mut || random.u64(..))
    }

    #[test]
    fn any_stretch_of_terms_has_the_residues_of_integer_arithmetic() {
        for seed in 0..40 {
            let random = &mut fastrand::Rng::with_seed(seed);
            let residues = residues(random);
            let halves = residues.fields.map(|field| field.prime() as i64 / 2);
            // Terms of half a prime are the largest, and all of one sign make the largest sums.
            let term = |_| match seed % 4 {
                0 => (halves, [1; LANES]),
                1 => (halves, [-1; LANES]),
                2 => (
                    halves.map(|half| half - random.i64(0..3)),
                    [i32::MIN; LANES],
                ),
                _ => (
                    halves.map(|half| random.i64(-half..=half)),
                    from_fn(|_| random.i32(..)),
                ),
            };
            let (terms, mut sums): (Vec<_>, _) = ((0..300).map(term).collect(), vec![[0; LANES]]);
            for &(weight, hashes) in &terms {
                let (sum, weight) = (sums[sums.len() - 1], weight.map(|it| it as f64));
                sums.push(match hashes == [1; LANES] && random.bool() {
                    true => Residues::add_weight(sum, weight),
                    false => residues.add(sum, weight, hashes),
                });
            }
            for length in 0..200 {
                let start = random.usize(..100);
                let expected = from_fn(|lane| {
                    let products = (terms[start..start + length].iter())
                        .map(|(weight, hash)| i128::from(weight[lane]) * i128::from(hash[lane]));
                    let half = i128::from(halves[lane]);
                    ((products.sum::<i128>() + half).rem_euclid(2 * half + 1) - half) as u32
                });
                assert_eq!(residues.between(&sums, start, start + length), expected);
            }
        }
    }

    #[test]
    fn in_every_lane_sums_of_regular_ids_collide_as_rarely_as_random_numbers() {
        let residues = residues(&mut fastrand::Rng::with_seed(1));
        for (lane, stride) in [1, 3, 1 << 10, 1 << 22].into_iter().enumerate() {
            let hashes =
                Vec::from_iter((0..1024).map(|id| residues.hash([id * stride; 2])[1][lane]));
            let pairs = (0..1024).flat_map(|a| (0..a).map(move |b| (a, b)));
            let sums = Vec::from_iter(pairs.map(|(a, b)| hashes[a].wrapping_add(hashes[b])));
            let collisions = sums.len() - sums.iter().collect::<HashSet<_>>().len();
            // 32 are expected.
            assert!(collisions < 100, "{collisions} collisions in lane {lane}");
        }
    }
}
