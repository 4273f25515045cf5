//! Searches for behaviour that an implementation has and a specification lacks, after Laveaux,
//! Groote and Willemse, "Correct and efficient antichain algorithms for refinement checking".
//!
//! A pair is a state of the implementation and the set of all states that the specification can be
//! in after the same trace. A larger set can match more, so a pair need not be followed once the
//! state has been paired with a subset. The sets that remain for a state form an antichain.
//!
//! The search goes by the number of visible steps, so the trace that it finds is a shortest one.

use foldhash::HashSet;

use super::allowance::{Allowance, Exhausted, next_number};
use super::contracted::Contracted;
use super::criteria::{Criteria, Finding, Symptom};
use super::subsets::{EMPTY, Subsets};
use crate::lts::rows::is_subset;

/// Stands for the trace without steps.
const NO_STEPS: u32 = u32::MAX;

/// What a pair takes in its level, in its antichain and among the traces.
const BYTES_PER_PAIR: usize = 2 * (size_of::<Pair>() + 4 + 8);

/// What an entry of a hash table of two numbers takes, with the spare room and while it grows.
const BYTES_PER_ENTRY: usize = 32;

#[derive(Clone, Copy)]
struct Pair {
    state: u32,
    set: u32,
    /// An index into [`Search::traces`].
    trace: u32,
}

/// The least sets that a state has been paired with.
#[derive(Clone, Default)]
struct Antichain {
    /// Those with one member are kept apart, since none includes another. A deterministic
    /// specification has only these, and comparing them all would take quadratic time.
    single: Vec<u32>,
    other: Vec<u32>,
    /// How often two of this state's sets have turned out to include one another.
    inclusions: usize,
}

impl Antichain {
    /// Where exponentially many sets do not include one another, comparing each with all would take
    /// far longer than running out of memory does. So an antichain grows only as far as it has been
    /// of use, and beyond that forgets its largest set. That can only leave a pair unpruned.
    fn add(&mut self, set: u32, subsets: &Subsets) {
        const ROOM_AT_FIRST: usize = 64;
        const ROOM_PER_INCLUSION: usize = 4;
        if subsets.members(set).len() == 1 {
            return self.single.push(set);
        }
        self.other.push(set);
        if self.other.len() > ROOM_AT_FIRST + ROOM_PER_INCLUSION * self.inclusions {
            let size = |&place: &usize| subsets.members(self.other[place]).len();
            let largest = (0..self.other.len()).max_by_key(size);
            self.other.swap_remove(largest.unwrap_or_default());
        }
    }
}

struct Search<'a> {
    system: &'a Contracted,
    criteria: Criteria,
    allowance: Allowance<'a>,
    subsets: Subsets<'a>,
    /// By state.
    antichains: Vec<Antichain>,
    /// The states and sets that have left their antichain since the current level began.
    superseded: HashSet<(u32, u32)>,
    /// Every state and set that has come up. Most come up again, and this is the faster test.
    met: HashSet<(u32, u32)>,
    /// The offers and sets whose refusals are known to match.
    matched_offers: HashSet<(u32, u32)>,
    /// Each trace as a shorter one and a label.
    traces: Vec<(u32, u32)>,
}

/// A shortest finding that one of the `implementation`'s states has and none of the
/// `specification`'s, among those whose [`Finding::depth`] is below `depth_bound`.
pub fn search(
    system: &Contracted,
    [implementation, specification]: [&[u32]; 2],
    criteria: Criteria,
    depth_bound: usize,
    allowance: Allowance,
) -> Result<Option<Finding>, Exhausted> {
    let mut search = Search {
        system,
        criteria,
        allowance,
        subsets: Subsets::new(system),
        antichains: vec![Antichain::default(); system.states() as usize],
        superseded: HashSet::default(),
        met: HashSet::default(),
        matched_offers: HashSet::default(),
        traces: Vec::new(),
    };
    let set = (search.subsets).close(specification.iter().copied(), &mut search.allowance)?;
    let (mut level, trace) = (Vec::new(), NO_STEPS);
    for &state in implementation {
        if search.admit(state, set)? {
            level.push(Pair { state, set, trace });
        }
    }
    for _ in 0..depth_bound {
        if level.is_empty() {
            break;
        }
        if let Some(found) = search.follow_silent_steps(&mut level)? {
            return Ok(Some(found));
        }
        if let Some(found) = search.follow_visible_steps(&mut level)? {
            return Ok(Some(found));
        }
    }
    Ok(None)
}

impl Search<'_> {
    /// Whether the pair may lead to a finding that no earlier pair leads to. If so, it joins the
    /// antichain.
    fn admit(&mut self, state: u32, set: u32) -> Result<bool, Exhausted> {
        self.allowance.work(4)?;
        let (subsets, antichain) = (&self.subsets, &mut self.antichains[state as usize]);
        // The two systems were minimised as one, so a state in the set is matched by itself.
        if subsets.members(set).binary_search(&state).is_ok()
            || (self.criteria.divergence_allows_all && subsets.diverges(set))
            || !self.met.insert((state, set))
        {
            return Ok(false);
        }
        self.allowance.keep(BYTES_PER_ENTRY)?;
        let is_single = subsets.members(set).len() == 1;
        let singles = if is_single {
            &[][..]
        } else {
            &antichain.single
        };
        self.allowance.work(singles.len() + antichain.other.len())?;
        if (singles.iter().chain(&antichain.other)).any(|&least| subsets.is_subset(least, set)) {
            antichain.inclusions += 1;
            return Ok(false);
        }
        for larger in (antichain.other).extract_if(.., |&mut it| subsets.is_subset(set, it)) {
            antichain.inclusions += 1;
            self.superseded.insert((state, larger));
        }
        antichain.add(set, subsets);
        self.allowance.keep(BYTES_PER_PAIR)?;
        Ok(true)
    }

    /// Adds to `level` the pairs that silent steps reach, and looks at the state of each.
    fn follow_silent_steps(&mut self, level: &mut Vec<Pair>) -> Result<Option<Finding>, Exhausted> {
        let mut done = 0;
        while let Some(&pair) = level.get(done) {
            done += 1;
            if self.superseded.contains(&(pair.state, pair.set)) {
                continue;
            }
            if let Some(symptom) = self.symptom(pair)? {
                return Ok(Some(self.finding(pair.trace, symptom)));
            }
            for &state in &self.system.silent[pair.state] {
                if self.admit(state, pair.set)? {
                    level.push(Pair { state, ..pair });
                }
            }
        }
        Ok(None)
    }

    /// Replaces `level` by the pairs that are one visible step further.
    fn follow_visible_steps(
        &mut self,
        level: &mut Vec<Pair>,
    ) -> Result<Option<Finding>, Exhausted> {
        // A pair that the next level supersedes is still followed, since its trace is shorter.
        let superseded = std::mem::take(&mut self.superseded);
        level.retain(|pair| !superseded.contains(&(pair.state, pair.set)));
        for pair in std::mem::take(level) {
            for steps in self.system.visible[pair.state].chunk_by(|a, b| a.label == b.label) {
                let label = steps[0].label;
                let set = self.subsets.after(pair.set, label, &mut self.allowance)?;
                let (trace, pairs_before) = (next_number(self.traces.len())?, level.len());
                self.traces.push((pair.trace, label));
                if set == EMPTY && self.criteria.traces {
                    return Ok(Some(self.finding(trace, Symptom::Trace)));
                }
                for state in steps.iter().map(|step| step.target) {
                    if self.admit(state, set)? {
                        level.push(Pair { state, set, trace });
                    }
                }
                if level.len() == pairs_before {
                    self.traces.pop();
                }
            }
        }
        Ok(None)
    }

    fn is_at_rest(&self, state: u32) -> bool {
        self.system.silent[state].is_empty()
            && (self.criteria.cycles_rest || !self.system.diverges[state as usize])
    }

    /// What the state of `pair` shows or does on the spot, and no state of its set.
    fn symptom(&mut self, Pair { state, set, .. }: Pair) -> Result<Option<Symptom>, Exhausted> {
        let (system, members) = (self.system, self.subsets.members(set));
        for fact in &system.shown[state] {
            self.allowance.work(members.len())?;
            if !members.iter().any(|&it| system.shown[it].contains(fact)) {
                return Ok(Some(Symptom::Fact(*fact)));
            }
        }
        let diverges = system.diverges[state as usize];
        if self.criteria.divergences && diverges && !self.subsets.diverges(set) {
            return Ok(Some(Symptom::Divergence));
        }
        let offer = system.offer(state);
        let is_sought = match offer {
            [] => self.criteria.deadlocks,
            _ => self.criteria.refusals,
        };
        if !is_sought
            || !self.is_at_rest(state)
            || !(self.matched_offers).insert((system.offer_number(state), set))
        {
            return Ok(None);
        }
        self.allowance.work(members.len())?;
        self.allowance.keep(BYTES_PER_ENTRY)?;
        let resting = members.iter().filter(|&&it| self.is_at_rest(it));
        let other_offers = resting.map(|&it| system.offer(it));
        if other_offers.clone().any(|other| is_subset(other, offer)) {
            return Ok(None);
        } else if offer.is_empty() {
            return Ok(Some(Symptom::Deadlock));
        }
        // One refused label for each of the other offers is enough to rule them all out.
        let mut refused = Vec::new();
        for other in other_offers {
            if !other.iter().any(|label| refused.contains(label)) {
                refused.extend(other.iter().find(|label| !offer.contains(label)));
            }
        }
        refused.sort_unstable();
        Ok(Some(Symptom::Refusal(refused)))
    }

    fn finding(&self, mut last: u32, symptom: Symptom) -> Finding {
        let mut trace = Vec::new();
        while last != NO_STEPS {
            let (shorter, label) = self.traces[last as usize];
            trace.push(label);
            last = shorter;
        }
        trace.reverse();
        Finding { trace, symptom }
    }
}
