//! The paper's UPD: new block ids go to the workers in their states' in-sets.
//!
//! A sweep sends only ids. In a sparse round they are [`moves`], which also enter a backlog.

pub mod moves;

use copar_transport::{Link, records};

use crate::Error;
use crate::in_sets::{InSets, Update};
use crate::storage::ids::Ids;
use crate::storage::slot_set::SlotSet;

/// Sends the `ids` of the own states in `words`, `instalment` at a time, and takes in those of the
/// ghosts. The ghosts that were sent are added to `moved_ghosts`.
pub fn update(
    in_sets: &InSets,
    mut words: &[(u32, u64)],
    instalment: usize,
    ids: &mut Ids,
    mut moved_ghosts: Option<&mut SlotSet>,
    link: &mut Link,
) -> Result<(), Error> {
    loop {
        link.clear();
        words = in_sets.send(words, instalment, ids, &mut link.mail);
        let [more] = link.exchange([words.len() as u64])?;
        for updates in link.mail.iter().map(|message| records::<Update>(message)) {
            ids.set_all(updates.iter().map(Update::parts));
            if let Some(moved) = &mut moved_ghosts {
                updates.iter().for_each(|update| moved.insert(update.slot));
            }
        }
        if more == 0 {
            return Ok(());
        }
    }
}
