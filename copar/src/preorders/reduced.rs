//! Two sides after minimising, and the way from a finding there to a counterexample.

use anyhow::{Result, bail};
use copar_formats::encoding::Encoding;
use copar_formats::question::Question;
use foldhash::HashMap;

use super::allowance::{Allowance, Exhausted};
use super::antichain::search;
use super::contracted::Contracted;
use super::counterexample::{Counterexample, Ending, Step};
use super::criteria::{Criteria, Finding, Symptom};
use super::replay::{Original, Path, Seen, replay};
use crate::comparison::initial::Party;
use crate::comparison::verdict::Quotient;
use crate::lts::load::{Facts, is_transition_system, loaded_size};
use crate::lts::system::{Label, Lts};
use crate::names::names_of;
use crate::pipeline::Pipeline;
use crate::words::counted;

/// A search that only explains a verdict may do this much work, which takes some tenths of a
/// second, and this much more for each state and step of the system that it searches.
const EXPLAINING_WORK: u64 = 1 << 25;
const EXPLAINING_WORK_PER_ITEM: u64 = 16;

/// A sentence spells out a trace of at most this many actions.
const LONGEST_SPELLED: usize = 12;

/// A finding, and the side that has it.
pub type Found = (usize, Finding);

/// The quotient of a model that has the states of two sides.
pub struct Reduced<'a> {
    stored: &'a Encoding,
    /// What was asked of `stored`, with the silent label settled.
    question: Question,
    parties: &'a [Party<'a>; 2],
    facts: Facts,
    pub lts: Lts,
    pub system: Contracted,
    /// The initial states of each side in `system`.
    pub roots: [Vec<u32>; 2],
}

/// The silent label, if `question` looks past silent steps. Steps without actions are all silent.
pub fn silent_label(question: &Question) -> Option<Label> {
    let name = question.silent.as_deref().unwrap_or_default();
    (!question.counts_every_step()).then(|| Label::of_action(name))
}

/// Loads a quotient. An automaton loses the steps that belong to no accepted word.
pub fn load_quotient(
    quotient: &Quotient,
    facts: Facts,
    pipeline: &Pipeline,
) -> Result<(Lts, Contracted)> {
    let mut lts = Lts::load(&quotient.model, facts, pipeline)?;
    if facts == Facts::Labels && !lts.facts.is_empty() {
        lts = lts.trimmed();
    }
    let silent = silent_label(&quotient.question).and_then(|label| lts.find_label(&label));
    let system = Contracted::new(&lts, silent);
    Ok((lts, system))
}

/// A path that shows why the `parties`, which are not bisimilar, differ. The search is bounded.
/// There is none for a model that is no transition system.
pub fn explain_by_path(
    quotient: &Quotient,
    parties: &[Party; 2],
    pipeline: &Pipeline,
) -> Result<Option<Counterexample>> {
    if !is_transition_system(&quotient.model) || !quotient.tolerance.is_exact() {
        return Ok(None);
    }
    let reduced = Reduced::new(quotient, parties, Facts::Values, pipeline)?;
    let criteria = Criteria::of_bisimilarity(quotient.question.equivalence);
    // What one of several states has and the first side lacks says nothing about the others.
    let sides: &[_] = match parties[1].states.len() {
        1 => &[0, 1],
        _ => &[0],
    };
    let allowance = explaining(reduced.system.size(), pipeline);
    match reduced.find(sides, criteria, &allowance) {
        Ok(None) => Ok(None),
        Ok(Some(found)) => {
            let allowance = explaining(loaded_size(quotient.stored) / 8, pipeline);
            reduced.counterexample(found, criteria, allowance, pipeline)
        }
        Err(Exhausted) => {
            let note = "the search for a path that shows the difference was cut short; --preorder searches to the end";
            pipeline.progress.note(note);
            Ok(None)
        }
    }
}

/// The allowance of a search that a verdict does not depend on, in a system of this `size`.
pub fn explaining<'a>(size: u64, pipeline: &Pipeline<'a>) -> Allowance<'a> {
    Allowance::new(pipeline).with_work(explaining_work(size))
}

fn explaining_work(size: u64) -> u64 {
    EXPLAINING_WORK + EXPLAINING_WORK_PER_ITEM * size
}

impl<'a> Reduced<'a> {
    /// `quotient` must have the states of the two `parties` as its roots, in their order.
    pub fn new(
        quotient: &Quotient<'a>,
        parties: &'a [Party; 2],
        facts: Facts,
        pipeline: &Pipeline,
    ) -> Result<Self> {
        let (lts, system) = load_quotient(quotient, facts, pipeline)?;
        let (first, second) = quotient.roots.split_at(parties[0].states.len());
        let contract = |&block: &u32| system.state_of[block as usize];
        Ok(Self {
            stored: quotient.stored,
            question: quotient.question.clone(),
            parties,
            facts,
            roots: [first, second].map(|blocks| blocks.iter().map(contract).collect()),
            lts,
            system,
        })
    }

    /// What one of the `sides` has and the other lacks. A trace or a deadlock is easier to follow
    /// than a refusal or a divergence, so it is preferred if a bounded search finds one.
    pub fn find(
        &self,
        sides: &[usize],
        criteria: Criteria,
        allowance: &Allowance,
    ) -> Result<Option<Found>, Exhausted> {
        allowance.progress.begin("searching for a path", None);
        let found = self.shortest(sides, criteria, allowance)?;
        if found.as_ref().is_none_or(|(_, finding)| finding.is_plain()) {
            return Ok(found);
        }
        let bounded = allowance.with_work(explaining_work(self.system.size()));
        let plain = self.shortest(sides, criteria.plain(), &bounded);
        Ok(plain.ok().flatten().or(found))
    }

    fn shortest(
        &self,
        sides: &[usize],
        criteria: Criteria,
        allowance: &Allowance,
    ) -> Result<Option<Found>, Exhausted> {
        let (mut best, mut is_complete) = (None::<Found>, true);
        // At the same depth a deadlock says more than the action that it keeps from happening, and
        // a divergence more than the stable state that the other side has in its place.
        let is_refusal = |it: &Finding| matches!(it.symptom, Symptom::Refusal(_));
        let rank = |it: &Finding| (it.depth(), it.trace.len(), is_refusal(it));
        for &side in sides {
            let roots = [&self.roots[side][..], &self.roots[1 - side]];
            let bound = best.as_ref().map_or(usize::MAX, |(_, it)| it.depth() + 1);
            match search(&self.system, roots, criteria, bound, allowance.clone()) {
                Ok(Some(found)) if best.as_ref().is_none_or(|it| rank(&found) < rank(&it.1)) => {
                    best = Some((side, found));
                }
                Ok(_) => {}
                Err(Exhausted) => is_complete = false,
            }
        }
        (best.is_some() || is_complete)
            .then_some(best)
            .ok_or(Exhausted)
    }

    /// Replays what was found on the stored model. If that would take more than `allowance`, a note
    /// says so and there is no counterexample.
    pub fn counterexample(
        &self,
        (side, finding): Found,
        criteria: Criteria,
        mut allowance: Allowance,
        pipeline: &Pipeline,
    ) -> Result<Option<Counterexample>> {
        let give_up = || {
            let note = "a path shows the difference, but following it through the models takes too long or more than --memory allows";
            pipeline.progress.note(note);
            Ok(None)
        };
        if allowance.keep(loaded_size(self.stored) as usize).is_err() {
            return give_up();
        }
        let lts = Lts::load(self.stored, self.facts, pipeline)?;
        let hidden = self.hide(&lts.labels)?;
        let silent = silent_label(&self.question);
        let see = |label: &Label| match Some(label) == silent.as_ref() {
            true => Seen::Silent,
            false => Seen::Visible(self.lts.find_label(label)),
        };
        let numbers: HashMap<_, _> = self.lts.facts.iter().zip(0..).collect();
        let original = Original {
            lts: &lts,
            seen: hidden.iter().map(see).collect(),
            facts: (lts.facts.iter().map(|it| numbers.get(it).copied())).collect(),
        };
        let [own, others] = [side, 1 - side]
            .map(|side| Vec::from_iter(self.parties[side].states.iter().map(|&it| it as u32)));
        pipeline.progress.begin("replaying the path", None);
        let path = match replay(&original, [&own, &others], &finding, criteria, &allowance) {
            Ok(Some(path)) => path,
            Ok(None) => bail!(
                "a path that was found does not replay on the models; please report them as a bug"
            ),
            Err(Exhausted) => return give_up(),
        };
        self.describe(side, &finding, &path, &lts, &hidden)
            .map(Some)
    }

    /// What the hiding options make of each of the stored `labels`.
    fn hide(&self, labels: &[Label]) -> Result<Vec<Label>> {
        let Question { hiding, silent, .. } = &self.question;
        let Some(silent) = silent.as_ref().filter(|_| !hiding.is_empty()) else {
            return Ok(labels.to_vec());
        };
        let hider = hiding.compile().map_err(anyhow::Error::msg)?;
        let hide = |label: &Label| Label {
            action: hider.apply(&label.action).unwrap_or_else(|| silent.clone()),
            rewards: label.rewards.clone(),
        };
        Ok(labels.iter().map(hide).collect())
    }

    fn describe(
        &self,
        side: usize,
        finding: &Finding,
        path: &Path,
        original: &Lts,
        hidden: &[Label],
    ) -> Result<Counterexample> {
        let (own, other) = (&self.parties[side], &self.parties[1 - side]);
        let targets = path.steps.iter().map(|step| step.target);
        let states = [path.start].into_iter().chain(targets);
        let states: Vec<_> = states.map(|it| u64::from(it) - own.offset).collect();
        let names = names_of(own.model, &states)?;
        let last = &names[path.steps.len()];
        let after = match finding.trace[..] {
            [] => "at the start".to_owned(),
            _ => format!("after {}", self.spell_trace(&finding.trace)),
        };
        let (ending, deed, outcome) = match &finding.symptom {
            Symptom::Trace => (
                Ending::Trace,
                format!("perform {}", self.spell_trace(&finding.trace)),
                format!("{} cannot follow the last step", other.name),
            ),
            Symptom::Fact(fact) => {
                let fact = &self.lts.facts[*fact as usize];
                (
                    Ending::Observation(fact.clone()),
                    format!("be in a state where {fact} holds {after}"),
                    format!("{fact} holds in state {last}"),
                )
            }
            Symptom::Deadlock if original.steps[path.end()].is_empty() => (
                Ending::Deadlock,
                format!("deadlock {after}"),
                format!("state {last} is a deadlock"),
            ),
            Symptom::Deadlock => (
                Ending::Deadlock,
                format!("be trapped in silent steps {after}"),
                format!("state {last} is a livelock: no visible action can follow"),
            ),
            Symptom::Refusal(labels) if labels.is_empty() => (
                Ending::Refusal(Vec::new()),
                format!("be in a stable state {after}"),
                format!("state {last} has no silent step"),
            ),
            Symptom::Refusal(labels) => {
                let actions = labels
                    .iter()
                    .map(|&it| &self.lts.labels[it as usize].action);
                let all = if labels.len() > 1 { "all of " } else { "" };
                let refused = format!("{all}{}", self.spell(labels));
                (
                    Ending::Refusal(actions.cloned().collect()),
                    format!("refuse {refused} {after}"),
                    format!("state {last} refuses {refused}"),
                )
            }
            Symptom::Divergence => {
                let first = path.cycle.expect("a divergence ends with its cycle");
                let cycle = counted((path.steps.len() - first) as u64, "silent step");
                (
                    Ending::Divergence(first),
                    format!("diverge {after}"),
                    format!("state {last} is on a cycle of {cycle}"),
                )
            }
        };
        // Under strong bisimilarity a hidden step counts, but it is still shown as a hidden one.
        let named_silent = self.question.silent.as_deref().map(Label::of_action);
        let silent = silent_label(&self.question).or(named_silent);
        let steps = path.steps.iter().map(|step| Step {
            action: original.labels[step.label as usize].action.clone(),
            is_silent: Some(&hidden[step.label as usize]) == silent.as_ref(),
        });
        Ok(Counterexample {
            side: own.position,
            states: states.iter().map(|&state| state as usize).collect(),
            names,
            steps: steps.collect(),
            ending,
            claim: format!("{} can {deed}, and {} cannot", own.name, other.name),
            outcome,
        })
    }

    fn spell_trace(&self, trace: &[u32]) -> String {
        match trace.len() {
            ..=LONGEST_SPELLED => format!("the trace {}", self.spell(trace)),
            length => format!("a trace of {}", counted(length as u64, "action")),
        }
    }

    fn spell(&self, labels: &[u32]) -> String {
        let spell = |&label: &u32| match &self.lts.labels[label as usize] {
            plain if plain.rewards.is_empty() => plain.to_string(),
            with_rewards => format!("({with_rewards})"),
        };
        Vec::from_iter(labels.iter().map(spell)).join(" ")
    }
}
