//! Describes the rendered arrays, and packs them into the archive.

use std::io::{self, Write};

use copar_formats::output::Output;
use copar_formats::schema::ModelType;

use super::gzip::Gzip;
use super::{DEADLOCK, Printer, part};
use crate::export::render::Rendered;
use crate::syntax::umb::index::{Annotation, Annotations, Index, TransitionSystem, Type, VERSION};
use crate::syntax::umb::{
    ADDED_LOOPS, CHOICE_BRANCHES, EXIT_RATES, INDEX, INITIAL, MARKOVIAN, OBSERVATIONS,
    PROBABILITIES, STATE_CHOICES, TARGETS, action_files, annotation_file, valuations_file,
};

/// A tar file pads each member to a multiple of this, and ends with two such blocks of zeros.
const BLOCK: usize = 512;

/// Identifiers allow few characters, and readers order by them. The alias carries the name.
fn identifier(index: usize) -> String {
    format!("{index:05}")
}

impl Printer<'_> {
    pub(super) fn index(&self, rendered: &Rendered) -> Index {
        let (view, model_type) = (self.view, self.view.model_type());
        let number = if view.fractions {
            Type::new("rational", 16 * self.half_width as u64)
        } else {
            Type::new("double", 64)
        };
        let probability = match model_type.has_intervals() {
            true => Type::new(&format!("{}-interval", number.name), 2 * number.bits()),
            false => number.clone(),
        };
        let annotation = |name: &str, applies_to, value_type: Type| Annotation {
            alias: Some(name.into()),
            applies_to,
            value_type,
            probability_type: None,
        };
        let is_taken = self.labels.iter().any(|&(_, name)| name == DEADLOCK);
        let loops = (self.has_added_loops(rendered)).then(|| {
            (
                ADDED_LOOPS.into(),
                if is_taken {
                    "copar_added_loop"
                } else {
                    DEADLOCK
                },
            )
        });
        let labels = self
            .labels
            .iter()
            .enumerate()
            .map(|(index, &(_, name))| (identifier(index), name));
        let aps = labels.chain(loops).map(|(id, name)| {
            (
                id,
                annotation(name, vec!["states".into()], Type::new("bool", 1)),
            )
        });
        let rewards = view
            .schema()
            .rewards
            .iter()
            .enumerate()
            .map(|(index, reward)| {
                let entities = [
                    (reward.on_states || !reward.on_choices, "states"),
                    (reward.on_choices, self.rewarded()),
                ];
                let applies_to = entities
                    .into_iter()
                    .filter(|&(applies, _)| applies)
                    .map(|(_, entities)| entities.into());
                (
                    identifier(index),
                    annotation(&reward.name, applies_to.collect(), number.clone()),
                )
            });
        let mut annotations = Annotations::default();
        annotations.aps.extend(aps);
        annotations.rewards.extend(rewards);
        let actions = self.actions.len() as u64;
        Index {
            format_version: VERSION,
            file_data: serde_json::json!({"tool": "copar"}),
            transition_system: TransitionSystem {
                time: match model_type {
                    ModelType::Ctmc => "stochastic",
                    ModelType::Ma => "urgent-stochastic",
                    _ => "discrete",
                }
                .into(),
                players: (!model_type.is_chain()).into(),
                states: view.model.states(),
                initial_states: view.initial.len() as u64,
                choices: rendered.counts[part::STATE_CHOICES],
                choice_actions: if model_type.is_chain() { 0 } else { actions },
                branches: rendered.counts[part::CHOICE_BRANCHES],
                branch_actions: if model_type.is_chain() { actions } else { 0 },
                observations: self.observations.count,
                observations_apply_to: (model_type == ModelType::Pomdp).then(|| "states".into()),
                branch_probability_type: (model_type != ModelType::Lts).then_some(probability),
                exit_rate_type: model_type.is_timed().then(|| number.clone()),
                observation_probability_type: None,
            },
            annotations: (annotations.aps.len() + annotations.rewards.len() > 0)
                .then_some(annotations),
            ..Index::default()
        }
    }

    fn has_added_loops(&self, rendered: &Rendered) -> bool {
        self.view.adds_loops && rendered.counts[part::DEADLOCKS] > 0
    }

    /// The name of each part's file, where the model has that file.
    fn files(&self, rendered: &Rendered) -> Vec<Option<String>> {
        let model_type = self.view.model_type();
        let mut files = vec![
            (!model_type.is_chain()).then(|| STATE_CHOICES.into()),
            (model_type != ModelType::Lts).then(|| CHOICE_BRANCHES.into()),
            Some(TARGETS.into()),
            Some(PROBABILITIES.into()),
            Some(EXIT_RATES.into()),
            action_files(self.named()).into_iter().next(),
            Some(OBSERVATIONS.into()),
            Some(valuations_file("states")),
            Some(valuations_file("observations")),
            Some(INITIAL.into()),
            (model_type == ModelType::Ma).then(|| MARKOVIAN.into()),
            self.has_added_loops(rendered)
                .then(|| annotation_file("aps", ADDED_LOOPS, "states")),
        ];
        files.extend(
            (0..self.labels.len())
                .map(|label| Some(annotation_file("aps", &identifier(label), "states"))),
        );
        for structure in 0..self.view.schema().rewards.len() {
            files.extend(["states", self.rewarded()].map(|entities| {
                Some(annotation_file("rewards", &identifier(structure), entities))
            }));
        }
        files
    }

    pub(super) fn pack(
        &self,
        index: &Index,
        rendered: &Rendered,
        output: &mut Output,
    ) -> io::Result<()> {
        let tar = &mut Gzip::new(output, self.view.threads)?;
        add_bytes(tar, INDEX, &index.to_json()?)?;
        for (part, name) in self.files(rendered).iter().enumerate() {
            let Some(name) = name.as_ref().filter(|_| rendered.length(part) > 0) else {
                continue;
            };
            add(tar, name, rendered.length(part), |tar| {
                (rendered.pieces(part)).try_for_each(|piece| {
                    match piece.map_err(io::Error::other)? {
                        (deflated, Some(of)) => tar.write_deflated(&deflated, of),
                        (bytes, None) => tar.write_all(&bytes),
                    }
                })
            })?;
        }
        if !self.actions.is_empty() {
            let [_, mapping_file, strings_file] = action_files(self.named());
            let (mut mapping, mut strings) = (vec![0; 8], Vec::new());
            for name in &self.actions {
                strings.extend(name.bytes());
                mapping.extend((strings.len() as u64).to_le_bytes());
            }
            add_bytes(tar, &mapping_file, &mapping)?;
            add_bytes(tar, &strings_file, &strings)?;
        }
        tar.write_all(&[0; 2 * BLOCK])?;
        tar.finish()
    }
}

/// Adds a member of `length` bytes, which `content` writes. The tar crate's builder would have to
/// see them, and some are compressed already.
fn add<W: Write>(
    tar: &mut W,
    name: &str,
    length: u64,
    content: impl FnOnce(&mut W) -> io::Result<()>,
) -> io::Result<()> {
    let mut header = tar::Header::new_ustar();
    header.set_path(name)?;
    header.set_size(length);
    header.set_mode(0o644);
    header.set_mtime(0);
    header.set_uid(0);
    header.set_gid(0);
    header.set_cksum();
    tar.write_all(header.as_bytes())?;
    content(tar)?;
    tar.write_all(&[0; BLOCK][..(length.wrapping_neg() % BLOCK as u64) as usize])
}

fn add_bytes(tar: &mut impl Write, name: &str, bytes: &[u8]) -> io::Result<()> {
    add(tar, name, bytes.len() as u64, |tar| tar.write_all(bytes))
}
