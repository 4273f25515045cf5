//! What `index.json` says of a model.

use copar_formats::schema::ModelType;
pub use copar_grammar::umb::{Annotation, Annotations, Index, TransitionSystem, Type, VERSION};

use crate::import::unsupported;

/// The type, or why there is none that copar reads.
pub fn model_type_of(system: &TransitionSystem) -> Result<ModelType, String> {
    let is_interval = |own: &Option<Type>| own.iter().any(|own| own.name.ends_with("interval"));
    let model_type = type_without_intervals(system)?;
    match is_interval(&system.branch_probability_type) || is_interval(&system.exit_rate_type) {
        true => model_type
            .with_intervals()
            .ok_or_else(|| unsupported(&format!("an interval {model_type}"))),
        false => Ok(model_type),
    }
}

fn type_without_intervals(system: &TransitionSystem) -> Result<ModelType, String> {
    let has_probabilities = system.branch_probability_type.is_some();
    let kind = match (system.time.as_str(), system.players, system.observations) {
        (_, 2.., _) => "a game",
        ("urgent-stochastic", _, 0) if has_probabilities => return Ok(ModelType::Ma),
        ("urgent-stochastic", ..) => {
            "a Markov automaton with observations, or without probabilities"
        }
        ("stochastic", 1, _) => "a CTMDP",
        ("stochastic", 0, 0) if has_probabilities => return Ok(ModelType::Ctmc),
        ("discrete", 0, 0) if has_probabilities => return Ok(ModelType::Dtmc),
        ("discrete", 1, 0) if has_probabilities => return Ok(ModelType::Mdp),
        ("discrete", 1, 0) => return Ok(ModelType::Lts),
        ("discrete" | "stochastic", 0, 0) => "a Markov chain without probabilities",
        ("discrete" | "stochastic", 0, _) => "a hidden Markov model",
        ("discrete", ..) if !has_probabilities => "an LTS with observations",
        ("discrete", ..) if system.observation_probability_type.is_some() => {
            "a POMDP with random observations"
        }
        ("discrete", ..) if system.observations_apply_to.as_deref() == Some("states") => {
            return Ok(ModelType::Pomdp);
        }
        ("discrete", ..) => "a POMDP whose observations are not those of states",
        _ => "a model with an unknown kind of time",
    };
    Err(unsupported(kind))
}
