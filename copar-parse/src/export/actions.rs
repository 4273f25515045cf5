//! The names of a model's actions.

use copar_formats::Result;
use indexmap::IndexSet;

use super::state::State;
use super::view::View;

pub type Names = IndexSet<Box<str>, foldhash::fast::RandomState>;

/// The actions in the order of their first use, with the empty name if a transition has none.
pub fn collect(view: &View) -> Result<Names> {
    let look = |names: &mut Names, state: &State| {
        for choice in &state.choices {
            for branch in state.branches(choice) {
                let name = choice.action_of(branch);
                if !names.contains(name) {
                    names.insert(name.into());
                }
            }
        }
        Ok(())
    };
    let mut actions = Names::default();
    if view.schema().actions {
        view.visit("collecting actions", Names::default, look, |names| {
            actions.extend(names);
            Ok(())
        })?;
    }
    Ok(actions)
}
