//! The 128-bit hash: two independent 64-bit lanes of folded multiplications.
//! It is not cryptographic.

use bytemuck::{Pod, Zeroable};
use copar_formats::cpu::native;
use copar_formats::value::Value;
use xxhash_rust::xxh3::xxh3_128_with_seed;

/// The fractional parts of the square roots of 3, 5, 7 and 11, made odd.
const MULTIPLIERS: [u64; 4] = [
    0xbb67_ae85_84ca_a73b,
    0x3c6e_f372_fe94_f82b,
    0xa54f_f53a_5f1d_36f1,
    0x510e_527f_ade6_82d1,
];

/// A hash, or the state of one.
#[derive(Debug, Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Digest(pub u64, pub u64);

/// `word`, in a general register. Vector units have no 128-bit product, but the compiler would
/// vectorise the steps around it, and the moves between the two kinds of register cost more.
#[inline(always)]
pub(super) fn scalar(word: u64) -> u64 {
    #[cfg(target_arch = "x86_64")]
    let word = {
        let mut word = word;
        // SAFETY: the assembly is a comment.
        unsafe {
            std::arch::asm!("/* {0} */", inout(reg) word, options(pure, nomem, nostack, preserves_flags))
        };
        word
    };
    word
}

#[inline(always)]
fn fold(left: u64, right: u64) -> u64 {
    let product = u128::from(left) * u128::from(right);
    scalar(product as u64 ^ (product >> 64) as u64)
}

impl Digest {
    /// The hash of a dictionary entry.
    pub(super) fn of_value(value: &Value, seed: Self, buffer: &mut Vec<u8>) -> Self {
        buffer.clear();
        value.encode(buffer);
        let hash = xxh3_128_with_seed(buffer, seed.0);
        Self(hash as u64, (hash >> 64) as u64)
    }

    /// Continues the hash with `input`.
    #[inline(always)]
    pub fn absorb(self, input: Self) -> Self {
        Self(
            fold(scalar(self.0) ^ input.0, MULTIPLIERS[0]),
            fold(scalar(self.1) ^ input.1, MULTIPLIERS[1]),
        )
    }

    /// Continues the hash with `word`.
    #[inline(always)]
    pub fn absorb_word(self, word: u64) -> Self {
        self.absorb(Self(word, word))
    }

    /// Mixes once more. One multiplication leaves the hashes of nearby words nearly linear, which
    /// would let sums of them collide.
    #[inline(always)]
    pub fn finish(self) -> Self {
        Self(fold(self.0, MULTIPLIERS[2]), fold(self.1, MULTIPLIERS[3]))
    }

    /// Adds lane by lane, so that the order of the terms does not matter.
    #[inline(always)]
    pub(super) fn plus(self, other: Self) -> Self {
        Self(
            scalar(self.0.wrapping_add(other.0)),
            scalar(self.1.wrapping_add(other.1)),
        )
    }

    /// The inverse of [`Self::plus`].
    #[inline(always)]
    pub(super) fn minus(self, other: Self) -> Self {
        Self(self.0.wrapping_sub(other.0), self.1.wrapping_sub(other.1))
    }

    /// This digest if `keep`, else zero, without a branch.
    #[inline(always)]
    pub(super) fn only_if(self, keep: bool) -> Self {
        let mask = scalar(u64::from(keep).wrapping_neg());
        Self(scalar(self.0 & mask), scalar(self.1 & mask))
    }
}

/// Continues each hash with its word.
pub(super) fn absorb_words(digests: &mut [Digest], words: &[u32]) {
    native(
        #[inline(always)]
        move || {
            for (digest, &word) in digests.iter_mut().zip(words) {
                *digest = digest.absorb_word(word.into());
            }
        },
    );
}

impl PartialEq for Digest {
    #[inline(always)]
    fn eq(&self, other: &Self) -> bool {
        (self.0 ^ other.0) | (self.1 ^ other.1) == 0
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    /// 32 bits of one lane behave like random ones on the most regular input: sums over pairs of
    /// small ids.
    #[test]
    fn sums_of_nearby_ids_collide_as_rarely_as_random_numbers() {
        let seed = Digest(0x243f_6a88_85a3_08d3, 0x1319_8a2e_0370_7344);
        let hashes: Vec<_> = (0..1024).map(|id| seed.absorb_word(id).finish()).collect();
        let sums: Vec<_> = (0..1024)
            .flat_map(|a| (0..a).map(move |b| (a, b)))
            .map(|(a, b)| hashes[a].plus(hashes[b]))
            .collect();
        let windows: [fn(&Digest) -> u32; 4] = [
            |sum| sum.0 as u32,
            |sum| (sum.0 >> 32) as u32,
            |sum| sum.1 as u32,
            |sum| (sum.1 >> 32) as u32,
        ];
        for window in windows {
            let collisions = sums.len() - sums.iter().map(window).collect::<HashSet<_>>().len();
            // 32 are expected, and they come in threes.
            assert!(collisions < 100, "{collisions} collisions");
        }
    }
}
