//! A worker's own states during the rounds: it sends their forms, and follows the verdicts.

use bytemuck::Zeroable;
use copar_formats::bits::ones;
use copar_transport::{Link, put, records};
use foldhash::HashMap;

use super::classes::Hasher;
use super::forms::{Former, Prepared};
use super::home::{Ballot, Home, Notice, Verdict};
use super::lists::{Members, Predecessors};
use crate::Error;
use crate::loading::setting::Setting;
use crate::partition::LocalPartition;
use crate::storage::slot_set::SlotSet;
use crate::update::update;

/// Where a ballot is in the mail.
#[derive(Clone, Copy)]
struct Sent {
    home: u32,
    /// How many ballots for that home precede it.
    index: u32,
    offset: usize,
}

pub struct Voter<'a> {
    setting: &'a Setting<'a>,
    former: Former<'a>,
    pieces: Vec<Prepared<'a>>,
    pub partition: LocalPartition,
    /// Ascending.
    pub dirty: Vec<u32>,
    /// The ballot of each dirty state, and the number of ballots for each home.
    sent: Vec<Sent>,
    counts: Vec<u32>,
    members: Members,
    predecessors: Predecessors,
    moved: SlotSet,
    marked: SlotSet,
}

impl<'a> Voter<'a> {
    /// `None` if a number is out of range.
    pub fn new(setting: &'a Setting, partition: LocalPartition) -> Option<Self> {
        let share = &setting.share;
        let former = Former::new(&setting.manifest.functor, setting.keys.seed);
        let pieces = share.pieces.iter().map(|piece| former.prepare(piece));
        let pieces: Vec<_> = pieces.collect::<Option<_>>()?;
        let mut members = Members::new(share.slots);
        for state in share.shards.iter().flat_map(|shard| shard.states.clone()) {
            members.insert(state, partition.ids.get(state));
        }
        Some(Self {
            setting,
            predecessors: Predecessors::new(&former, &pieces, share.slots),
            former,
            pieces,
            partition,
            dirty: Vec::new(),
            sent: Vec::new(),
            counts: Vec::new(),
            members,
            moved: SlotSet::new(share.slots),
            marked: SlotSet::new(share.slots),
        })
    }

    /// Makes every state dirty that may not be alone.
    pub fn select_all(&mut self) {
        self.dirty.clear();
        self.partition.active.list(&mut self.dirty);
    }

    /// Puts a ballot in the mail for each distinct form of the dirty states.
    pub fn vote(&mut self, home: &Home, link: &mut Link) {
        link.clear();
        self.sent.clear();
        self.counts = vec![0; link.workers()];
        let (mut known, mut hasher) = (HashMap::default(), Hasher::default());
        let mut pieces = &self.pieces[..];
        for &state in &self.dirty {
            if pieces[0].piece.states.end <= state {
                pieces = &pieces[pieces.partition_point(|own| own.piece.states.end <= state)..];
            }
            let block = self.partition.ids.get(state);
            let shape = self.former.form(&pieces[0], state, &self.partition.ids);
            let tokens = &self.former.tokens;
            let form = hasher.hash(shape.absorb_word(block), tokens, |token| {
                { token.number }.to_bits()
            });
            let sent = *known.entry((form.0, form.1)).or_insert_with(|| {
                let home = home.homes.of(block).0;
                let (offset, index) = (link.mail[home].len(), self.counts[home]);
                let tokens_count = tokens.len() as u64;
                put(
                    &mut link.mail[home],
                    Ballot {
                        block,
                        shape,
                        form,
                        tokens: tokens_count,
                        ..Zeroable::zeroed()
                    },
                );
                link.mail[home].extend_from_slice(bytemuck::cast_slice(tokens));
                self.counts[home] += 1;
                Sent {
                    home: home as u32,
                    index,
                    offset,
                }
            });
            let ballot = &mut link.mail[sent.home as usize][sent.offset..][..size_of::<Ballot>()];
            bytemuck::from_bytes_mut::<Ballot>(ballot).states += 1;
            self.sent.push(sent);
        }
    }

    /// Follows the verdicts and notices in the mail.
    pub fn follow(&mut self, home: &mut Home, link: &Link) {
        let mut verdicts = Vec::new();
        for (message, &count) in link.mail.iter().zip(&self.counts) {
            let (own, notices) = message.split_at(count as usize * size_of::<Verdict>());
            verdicts.push((records::<Verdict>(own), records::<Notice>(notices)));
        }
        for notice in verdicts.iter().flat_map(|(_, notices)| *notices) {
            if notice.left == Notice::SIZE {
                home.set_size(notice.verdict.id, notice.verdict.size);
                continue;
            }
            let members = self.members.of(notice.left);
            let clean = members.filter(|state| self.dirty.binary_search(state).is_err());
            for state in clean.collect::<Vec<_>>() {
                self.assign(state, notice.verdict);
            }
        }
        for index in 0..self.dirty.len() {
            let sent = self.sent[index];
            self.assign(
                self.dirty[index],
                verdicts[sent.home as usize].0[sent.index as usize],
            );
        }
    }

    fn assign(&mut self, state: u32, verdict: Verdict) {
        let (old, is_alone) = (self.partition.ids.get(state), verdict.size == 1);
        if old != verdict.id {
            self.members.remove(state, old);
            if !is_alone {
                self.members.insert(state, verdict.id);
            }
            self.partition.ids.set(state, verdict.id);
        }
        if verdict.moved != 0 {
            self.moved.insert(state);
        }
        self.partition.active.0[state as usize / 64] &= !(u64::from(is_alone) << (state % 64));
    }

    /// Tells the ghosts of the states that moved, and makes the predecessors of both dirty.
    pub fn select_predecessors(&mut self, link: &mut Link) -> Result<(), Error> {
        let (mut own, mut ghosts) = (Vec::new(), Vec::new());
        self.moved.take_words(&mut own);
        let (in_sets, instalment) = (
            &self.setting.share.in_sets,
            self.setting.options.tuning.instalment,
        );
        update(
            in_sets,
            &own,
            instalment,
            &mut self.partition.ids,
            Some(&mut self.moved),
            link,
        )?;
        self.moved.take_words(&mut ghosts);
        for (word, bits) in own.into_iter().chain(ghosts) {
            for &source in ones(bits).flat_map(|bit| self.predecessors.of(word * 64 + bit)) {
                self.marked.insert(source);
            }
        }
        self.dirty.clear();
        self.marked.drain(|word, bits| {
            let states = ones(bits & self.partition.active.0[word]);
            self.dirty.extend(states.map(|bit| word as u32 * 64 + bit));
        });
        Ok(())
    }
}
