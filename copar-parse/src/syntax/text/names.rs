//! From a state's name to its number: a table in which a short name costs one cache miss.

use std::hash::BuildHasher;
use std::hint::select_unpredictable;
use std::io;

use memmap2::MmapMut;

use super::lexer;
use crate::input::Block;

/// A slot is 11 bytes of key and 5 of the state plus one, or zero.
///
/// The key of a name of up to 11 bytes is that name. A longer one has a zero byte, 5 bytes of its
/// hash, and 5 for its place among the long names.
type Slot = u128;

const INLINE_BYTES: usize = 11;
const STATE_SHIFT: usize = 8 * INLINE_BYTES;
const KEY: Slot = (1 << STATE_SHIFT) - 1;
const PLACE_SHIFT: usize = 48;

/// Look-ups whose first slots are loaded together, so that their cache misses overlap.
const BATCH: usize = 128;

/// The bits of a mention that hold its length.
const LENGTH_BITS: u32 = 24;

/// Where a name is written in a block, packed into the cell that will hold its state.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Mention(pub(super) u64);

impl Mention {
    #[inline(always)]
    pub(super) fn new(start: usize, length: usize) -> Self {
        const { assert!(lexer::MAX_NAME_BYTES < 1 << LENGTH_BITS) };
        Self((start as u64) << LENGTH_BITS | length as u64)
    }

    #[inline(always)]
    pub(super) fn start(self) -> usize {
        (self.0 >> LENGTH_BITS) as usize
    }

    #[inline(always)]
    fn length(self) -> usize {
        (self.0 & ((1 << LENGTH_BITS) - 1)) as usize
    }

    pub(super) fn token(self, text: &[u8]) -> &[u8] {
        &text[self.start()..][..self.length()]
    }
}

/// Two states that have one name.
#[derive(Debug)]
pub(super) struct Repeated {
    pub(super) first: u64,
    pub(super) second: u64,
}

/// Once it is filled, threads share it.
#[derive(Debug)]
pub(super) struct Names {
    /// Mapped rather than allocated, to ask for huge pages: random access misses the TLB too.
    slots: MmapMut,
    /// Each long name and a line feed.
    long_names: Vec<u8>,
    states: u64,
    hasher: foldhash::quality::RandomState,
}

/// A name, ready to be looked for.
#[derive(Debug, Clone, Copy, Default)]
struct Probe {
    key: Slot,
    home: usize,
}

impl Probe {
    fn is_long(self) -> bool {
        self.key as u8 == 0
    }
}

impl Names {
    pub(super) fn with_capacity(names: u64) -> io::Result<Self> {
        let slots = MmapMut::map_anon((2 * names as usize + 2) * size_of::<Slot>())?;
        #[cfg(target_os = "linux")]
        let _only_a_wish = slots.advise(memmap2::Advice::HugePage);
        Ok(Self {
            slots,
            long_names: Vec::new(),
            states: 0,
            hasher: Default::default(),
        })
    }

    #[inline(always)]
    fn slots(&self) -> &[Slot] {
        bytemuck::cast_slice(&self.slots)
    }

    #[inline(always)]
    fn probe(&self, text: &[u8], mention: Mention, slots: usize) -> Probe {
        const MASKS: [Slot; INLINE_BYTES + 1] = {
            let (mut masks, mut length) = ([0; INLINE_BYTES + 1], 0);
            while length <= INLINE_BYTES {
                masks[length] = (1 << (8 * length)) - 1;
                length += 1;
            }
            masks
        };
        let (key, hash) = if let Some(mask) = MASKS.get(mention.length()) {
            let window = &text[mention.start()..mention.start() + 16];
            let key = Slot::from_le_bytes(window.try_into().expect("sixteen bytes")) & mask;
            (key, self.hasher.hash_one(key))
        } else {
            let hash = self.hasher.hash_one(mention.token(text));
            (Slot::from(hash << 8) & MASKS[PLACE_SHIFT / 8], hash)
        };
        // Never the last slot, so that a pair starts at every home.
        let home = ((u128::from(hash) * (slots - 1) as u128) >> 64) as usize;
        Probe { key, home }
    }

    /// The state of the name, or else the free slot where it belongs.
    #[inline(always)]
    fn search(
        &self,
        slots: &[Slot],
        probe: Probe,
        text: &[u8],
        mention: Mention,
    ) -> Result<u64, usize> {
        let mut index = probe.home;
        loop {
            let slot = slots[index];
            let key = slot & KEY;
            if slot == 0 {
                return Err(index);
            }
            let is_found = match probe.is_long() {
                true => self.holds_long(key, probe, mention.token(text)),
                false => key == probe.key,
            };
            if is_found {
                return Ok((slot >> STATE_SHIFT) as u64 - 1);
            }
            index = if index + 1 == slots.len() {
                0
            } else {
                index + 1
            };
        }
    }

    #[inline]
    fn holds_long(&self, key: Slot, probe: Probe, name: &[u8]) -> bool {
        key & ((1 << PLACE_SHIFT) - 1) == probe.key
            && matches!(
                self.long_names[(key >> PLACE_SHIFT) as usize..].strip_prefix(name),
                Some([b'\n', ..])
            )
    }

    /// Fills `probes` for `mentions`, and starts loading their slots.
    #[inline(always)]
    fn prepare(&self, text: &[u8], mentions: &[u64], probes: &mut [Probe; BATCH]) {
        let slots = self.slots();
        for (probe, &mention) in probes.iter_mut().zip(mentions) {
            *probe = self.probe(text, Mention(mention), slots.len());
            prefetch(&slots[probe.home]);
            prefetch(&slots[probe.home + 1]);
        }
    }

    /// Adds the next states, whose names are the lines of `text`.
    pub(super) fn insert_lines(&mut self, mut text: Vec<u8>) -> Result<(), Repeated> {
        let mut next = 0;
        let mention = |end: usize| {
            let start = std::mem::replace(&mut next, end + 1);
            Mention::new(start, end - start).0
        };
        let mentions: Vec<_> = memchr::memchr_iter(b'\n', &text).map(mention).collect();
        text.extend([0; Block::PADDING]);
        let mut probes = [Probe::default(); BATCH];
        for batch in mentions.chunks(BATCH) {
            self.prepare(&text, batch, &mut probes);
            for (&mention, &probe) in batch.iter().zip(&probes) {
                let mention = Mention(mention);
                let free = match self.search(self.slots(), probe, &text, mention) {
                    Ok(first) => {
                        return Err(Repeated {
                            first,
                            second: self.states,
                        });
                    }
                    Err(free) => free,
                };
                self.states += 1;
                let mut slot = probe.key | Slot::from(self.states) << STATE_SHIFT;
                if probe.is_long() {
                    slot |= (self.long_names.len() as Slot) << PLACE_SHIFT;
                    self.long_names.extend_from_slice(mention.token(&text));
                    self.long_names.push(b'\n');
                }
                bytemuck::cast_slice_mut(&mut self.slots)[free] = slot;
            }
        }
        Ok(())
    }

    /// Replaces each [`Mention`] of `text` in `cells` by its state. Returns the earliest that has
    /// none, if any.
    pub(super) fn resolve(&self, text: &[u8], cells: &mut [u64]) -> Option<Mention> {
        let slots = self.slots();
        let mut probes = [Probe::default(); BATCH];
        let mut undefined = None;
        for batch in cells.chunks_mut(BATCH) {
            self.prepare(text, batch, &mut probes);
            // Nine short names in ten are at home or next to it. No branch here waits for a load.
            let (mut others, mut count) = ([0; BATCH + 1], 0);
            for (index, (cell, probe)) in batch.iter_mut().zip(&probes).enumerate() {
                let pair = &slots[probe.home..probe.home + 2];
                let state = |slot: Slot| {
                    select_unpredictable(slot & KEY == probe.key, (slot >> STATE_SHIFT) as u64, 0)
                };
                let state = state(pair[0]) | state(pair[1]);
                // The key of a long name starts with a zero, and a quotation is not its name.
                let is_found = (state != 0) & (probe.key as u8 > b'"');
                *cell = select_unpredictable(is_found, state.wrapping_sub(1), *cell);
                others[count] = index;
                count += usize::from(!is_found);
            }
            for &index in &others[..count] {
                let (cell, probe) = (&mut batch[index], probes[index]);
                let mention = Mention(*cell);
                let state = match text[mention.start()] {
                    b'"' => self.find_quoted(mention.token(text)),
                    _ => self.search(slots, probe, text, mention).ok(),
                };
                match state {
                    Some(state) => *cell = state,
                    None => undefined = undefined.into_iter().chain([mention]).min(),
                }
            }
        }
        undefined
    }

    #[cold]
    fn find_quoted(&self, token: &[u8]) -> Option<u64> {
        let name = lexer::state_name(token).ok()?;
        let text = [&name[..], &[0; Block::PADDING]].concat();
        let mention = Mention::new(0, name.len());
        let probe = self.probe(&text, mention, self.slots().len());
        self.search(self.slots(), probe, &text, mention).ok()
    }
}

#[inline(always)]
fn prefetch(slot: &Slot) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 has SSE, and a prefetch has no effect on the program.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(std::ptr::from_ref(slot).cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = slot;
}
