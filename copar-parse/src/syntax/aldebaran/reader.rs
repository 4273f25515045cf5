//! Reads `.aut`.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};

use copar_formats::schema::ModelType;

use super::header::{Header, probability, probability_length, remainder};
use super::labels::Labels;
use super::usual;
use crate::error::Result;
use crate::import::batches::Batch;
use crate::import::builder::Builder;
use crate::import::parts::{Texts, encode_texts};
use crate::import::plan::{Offer, Plan, refuse_side_files};
use crate::import::scanner::Scanner;
use crate::import::section::Section;
use crate::input::Source;
use crate::job::Job;
use crate::options::{Actions, ImportOptions};

struct Reader<'a> {
    header: &'a Header,
    /// Whether a probability was met while reading the file as an LTS.
    met_probability: AtomicBool,
}

pub fn read(source: &Source, job: &Job) -> Result<()> {
    refuse_side_files(source, job.options)?;
    if let Some(told) = job
        .options
        .model_type
        .filter(|told| !matches!(told, ModelType::Lts | ModelType::Mdp))
    {
        return Err(source.error(format!(
            "--type asks for the type {told}, but an .aut file has the type LTS or MDP"
        )));
    }
    let mut body = Section::whole(source);
    let line = body
        .take_header()?
        .0
        .ok_or_else(|| source.error("the file is empty"))?;
    let header = Header::parse(line, job.numbers)?;
    let options = ImportOptions {
        actions: job.options.actions.or(Some(Actions::Keep)),
        ..job.options.clone()
    };
    let job = &Job {
        options: &options,
        ..*job
    };
    let reader = Reader {
        header: &header,
        met_probability: AtomicBool::new(false),
    };
    reader.read(&body, job).or_else(|error| {
        match body.diagnose(
            Some((&header.line, "transitions", header.transitions)),
            |_| 1,
            job.progress,
        )? {
            true => reader.read(&body, job),
            false => Err(error),
        }
    })
}

#[inline(always)]
fn source_state(scanner: &mut Scanner) -> Result<Option<u64>> {
    scanner.expect(b'(')?;
    scanner.state(b",").map(Some)
}

impl Reader<'_> {
    fn read(&self, body: &Section, job: &Job) -> Result<()> {
        if let Some(model_type) = job.options.model_type {
            return self.read_as(model_type, body, job);
        }
        self.read_as(ModelType::Lts, body, job).or_else(|error| {
            match self.met_probability.load(Ordering::Relaxed) {
                true => self.read_as(ModelType::Mdp, body, job),
                false => Err(error),
            }
        })
    }

    fn read_as(&self, model_type: ModelType, body: &Section, job: &Job) -> Result<()> {
        let Header {
            line,
            transitions,
            states,
            ..
        } = self.header;
        let mut plan = Plan::new(
            Offer {
                model_type,
                labels: Vec::new(),
                rewards: Vec::new(),
            },
            body.source,
            job,
        )?;
        plan.initial_distribution = self.header.distribution.clone();
        body.expect_room(&plan, *states, line)?;
        let texts = Texts {
            sections: &[body],
            states: *states,
        };
        let labels = Mutex::new(Labels::default());
        let encoded = encode_texts(job, &plan, &[], 1, texts, &|builder, batch| {
            let lock = || labels.lock().unwrap_or_else(PoisonError::into_inner);
            let mut own = lock().for_batch();
            self.fill(builder, &batch, &mut own)?;
            lock().add(own);
            Ok(())
        })?;
        line.expect_count("transitions", *transitions, encoded.counts[0])?;
        let mut all = Labels::default();
        for own in job.gather(labels.into_inner().unwrap_or_else(PoisonError::into_inner))? {
            all.add(own);
        }
        for note in all.notes() {
            job.progress
                .note(&format!("{}: {note}", body.source.path().display()));
        }
        encoded.finish()
    }

    /// Adds the batch's labels to `labels`, if they are preserved.
    fn fill(&self, builder: &mut Builder, batch: &Batch, labels: &mut Labels) -> Result<()> {
        let scanner = &mut Scanner::new(&batch.texts[0], self.header.states);
        let is_lts = builder.plan.schema.model_type == ModelType::Lts;
        let (mut transitions, mut actions) = (0, 0);
        let initial = self.header.initial.iter();
        let mut initial = (initial.skip_while(|&&state| state < batch.states.start)).peekable();
        for state in batch.states.clone() {
            builder.begin_state(state);
            if initial.next_if_eq(&&state).is_some() {
                builder.mark_initial();
            }
            loop {
                if is_lts {
                    let (count, is_whole) = usual::transitions(scanner, builder, state);
                    transitions += count;
                    if is_whole {
                        break;
                    }
                }
                if !scanner.next_line_of(state, source_state)? {
                    break;
                }
                scanner.expect(b',')?;
                let place = scanner.place();
                let label = label(scanner)?;
                let action = builder
                    .action(label)
                    .map_err(|cause| scanner.error_at(place, cause))?;
                // A batch numbers its actions in order of first appearance.
                if action >= actions && builder.plan.schema.actions {
                    actions = action + 1;
                    labels.insert(&String::from_utf8_lossy(label));
                }
                let target = scanner.state(b")")?;
                if !is_lts {
                    distribution(scanner, builder, target)?;
                } else if matches!(scanner.peek(), b'0'..=b'9' | b'.') {
                    self.met_probability.store(true, Ordering::Relaxed);
                    return Err(scanner.error_at(
                        scanner.place(),
                        "this is a probability, but --type asks for an LTS",
                    ));
                } else {
                    builder.branch(0, 0, target);
                }
                builder
                    .end_choice(action)
                    .map_err(|cause| scanner.error_at(place, cause))?;
                scanner.expect(b')')?;
                scanner.end_line()?;
                transitions += 1;
            }
            builder.end_state();
        }
        builder.counts[0] = transitions;
        scanner.finish(&source_state)
    }
}

/// Reads a label and the comma behind it. A label may hold any character, so it ends at the last
/// comma of the line.
fn label<'a>(scanner: &mut Scanner<'a>) -> Result<&'a [u8]> {
    let rest = scanner.rest_of_line();
    let fault = |cause| scanner.error_at(scanner.place(), cause);
    let comma = memchr::memrchr(b',', rest)
        .ok_or_else(|| fault("expected a label, a comma and the target"))?;
    let label = match rest[..comma].trim_ascii_end() {
        [b'"', label @ .., b'"'] => label,
        [b'"', ..] if rest[..comma].contains(&b',') && rest[1..comma].contains(&b'"') => {
            return Err(fault(
                "there is a comma too many after the label; a probability has no decimal comma, and is written as in 1/2",
            ));
        }
        [b'"', ..] => return Err(fault("the label does not end with a quote")),
        [] => return Err(fault("the label is missing")),
        [0xE2, 0x80, 0x9C | 0x9E, ..] => {
            return Err(fault("the label has typographic quotes; write \""));
        }
        label => label,
    };
    scanner.skip(comma + 1);
    Ok(label)
}

/// Reads the probabilities and further targets that follow the first.
fn distribution(scanner: &mut Scanner, builder: &mut Builder, mut target: u64) -> Result<()> {
    let start = scanner.place();
    let (mut weights, mut key) = (Vec::new(), Vec::new());
    while !matches!(scanner.peek(), b')' | b'\n') {
        let place = scanner.place();
        let token = &scanner.upcoming()[..probability_length(scanner.upcoming())];
        scanner.skip(token.len());
        let weight = builder
            .weight(token, |numbers| probability(numbers, token))
            .map_err(|cause| scanner.error_at(place, cause))?;
        builder.branch(0, weight, target);
        weights.push(weight);
        target = scanner.state(b")")?;
    }
    // No number's token starts with a space.
    key.push(b' ');
    key.extend(
        weights
            .iter()
            .flat_map(|&weight| (weight as u32).to_le_bytes()),
    );
    let last = builder.derived_weight(&key, |builder| {
        remainder(&mut weights.iter().map(|&weight| builder.weight_value(weight)))
    });
    builder.branch(
        0,
        last.map_err(|cause| scanner.error_at(start, cause))?,
        target,
    );
    Ok(())
}
