//! What a worker has loaded before its first round.

use copar_formats::manifest::Manifest;
use copar_formats::question::Question;

use super::share::Share;
use super::source::Source;
use crate::signature::Keys;
use crate::{Error, Options, signature};

/// What stays the same during a worker's run.
pub struct Setting<'a> {
    pub manifest: Manifest,
    pub share: Share,
    pub keys: Keys,
    /// That of the options, settled.
    pub question: Question,
    pub options: &'a Options,
    /// Whether a tolerance needs rounds of its own, since snapping the weights would not do.
    pub compares_sums: bool,
}

impl<'a> Setting<'a> {
    pub fn load(
        shards: Source,
        options: &'a Options,
        rank: usize,
        workers: usize,
    ) -> Result<Self, Error> {
        let manifest = shards.manifest()?;
        let keys = Keys::new(manifest.fingerprint, options.seed);
        let share = Share::load(
            shards,
            &manifest,
            rank,
            workers,
            &*signature::whole(&manifest.functor, &keys),
        )?;
        Ok(Self {
            manifest,
            share,
            keys,
            question: options.question.clone(),
            options,
            compares_sums: false,
        })
    }
}
