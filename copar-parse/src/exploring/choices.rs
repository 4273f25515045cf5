//! Names a choice of an explored model by the commands that make it.

use copar_formats::encoding::Encoding;
use copar_formats::progress::Silent;

use super::commands::{Commands, Rules};
use super::front;
use super::memo::Functions;
use super::successors::{Expander, Listener};
use super::variables::Variables;
use crate::error::{Error, Result};
use crate::options::ImportOptions;
use crate::properties::language::term::Term;
use crate::properties::language::text::Text;

/// Gives the commands of each choice of a state, as in `[send] sender:12 channel:31`, where a number
/// is a line of the source. It is asked with the state's valuation.
pub type CommandNames<'a> = dyn FnMut(&str) -> Result<Vec<NamedChoice>> + Send + 'a;

/// A choice of a state, in the terms of the model's source.
#[derive(Debug)]
pub struct NamedChoice {
    /// Its action and its commands.
    pub name: String,
    /// Whether it leads back to its state and nowhere else.
    pub is_loop: bool,
}

/// For each choice its commands, and the number of its successors.
#[derive(Default)]
struct Recorded(Vec<(Vec<usize>, usize)>);

impl Listener for Recorded {
    const WEIGHS: bool = false;

    fn choice(&mut self, partners: &[usize], leader: usize, successors: usize) {
        self.0.push(([partners, &[leader]].concat(), successors));
    }
}

/// Lets `work` name the choices of `model`, if that was explored from a source.
pub fn with_command_names<T>(
    model: &Encoding,
    work: impl FnOnce(Option<&mut CommandNames>) -> T,
) -> Result<T> {
    let Some(origin) = &model.handover().explored_from else {
        return Ok(work(None));
    };
    let path = model.frames().path();
    let text = Text::of_flag(&format!("the source in {}", path.display()), &origin.text);
    let options = ImportOptions {
        constants: origin.constants.clone(),
        tool: origin.dialect,
        ..ImportOptions::default()
    };
    front::open(text, &options, &Silent, |front| {
        let variables = &Variables::new(front.program, front.scope)?;
        let rules = Rules {
            maximal_progress: false,
            stop: (Term::Value(0.0), front.start),
        };
        let commands = &Commands::new(front, rules, &Functions::new(variables))?;
        let places = commands
            .list
            .iter()
            .map(|command| format!(" {}:{}", command.module.name.as_str(), command.place.line()));
        let places: Vec<_> = places.collect();
        let mut expander = Expander::new(commands, variables);
        Ok(work(Some(&mut |valuation: &str| {
            let misfit = || {
                Error::file(
                    path,
                    format!("the valuation {valuation} does not fit the source"),
                )
            };
            let state = variables.read_line(valuation).ok_or_else(misfit)?;
            let (mut targets, mut recorded) = (Vec::new(), Recorded::default());
            expander.evaluator.forget_if_full();
            // A state at which the exploration stopped may have a fault that was never met.
            if expander
                .expand(&state, &mut targets, &mut recorded)
                .is_err()
            {
                return Ok(Vec::new());
            }
            let mut targets = targets.chunks_exact(state.len());
            let name = |(own, successors): (Vec<usize>, usize)| {
                let action = commands.actions[commands.list[own[0]].action];
                let own: String = own
                    .iter()
                    .map(|&command| places[command].as_str())
                    .collect();
                let elsewhere = targets.by_ref().take(successors).filter(|&it| it != state);
                NamedChoice {
                    name: format!("[{action}]{own}"),
                    is_loop: elsewhere.count() == 0,
                }
            };
            Ok(recorded.0.into_iter().map(name).collect())
        })))
    })
}
