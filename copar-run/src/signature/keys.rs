//! The random choices of a run. They come from the model's fingerprint, so a model cannot be
//! written with its own keys in mind.

use copar_formats::frame::Fingerprint;
use xxhash_rust::xxh3::xxh3_128_with_seed;

use super::digest::Digest;
use super::field::Field;
use super::residues::Residues;

/// The same on every worker.
#[derive(Debug, Clone, Copy)]
pub struct Keys {
    /// Where every digest starts.
    pub seed: Digest,
    pub(super) residues: Residues,
}

impl Keys {
    /// The keys for `model`. Another `seed` gives other ones.
    pub fn new(model: Fingerprint, seed: u64) -> Self {
        let mut drawn = 0u64;
        let mut draw = || {
            drawn += 1;
            xxh3_128_with_seed(
                &[model.0.to_le_bytes(), u128::from(drawn).to_le_bytes()].concat(),
                seed,
            ) as u64
        };
        Self {
            seed: Digest(draw(), draw()),
            residues: Residues::random(&mut draw),
        }
    }

    /// A wide prime field for each lane of a digest, for those who also divide.
    pub fn fields(&self) -> [Field; 2] {
        [self.seed.0, self.seed.1].map(|seed| {
            let mut random = fastrand::Rng::with_seed(seed);
            Field::random(63, &mut || random.u64(..))
        })
    }
}
