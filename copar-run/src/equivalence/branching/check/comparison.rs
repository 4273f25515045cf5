//! Whether the items that have one key, on whichever workers, agree on its form.
//!
//! The keys are dealt out to passes. In a pass each worker compares its own items, and sends what
//! is left of them to the key's home, which compares those of all workers.

use std::ops::Range;

use copar_transport::{Link, put};
use foldhash::HashMap;

use crate::Error;
use crate::check::scatter;
use crate::graph::messages::{release, take};

/// A worker in the high half, and one of its items in the low.
pub type Item = u64;

pub type Form = Vec<[u64; 2]>;

/// What an item says of its key's form.
pub enum Claim {
    /// It is this.
    Whole,
    /// It has these members, and is ascending.
    Part,
}

/// In a message, the length of a single member of a part.
const MEMBER: u64 = u64::MAX;

/// The first item to make each claim.
#[derive(Default)]
struct Claims {
    wholes: HashMap<u64, (Item, Range<usize>)>,
    forms: Form,
    members: HashMap<(u64, [u64; 2]), Item>,
    conflict: Option<[Item; 2]>,
}

/// Two items that disagree, on the workers that find any. `form_of` fills an empty form.
pub fn compare(
    items: u32,
    pass_items: usize,
    key_of: &dyn Fn(u32) -> u64,
    form_of: &mut dyn FnMut(u32, &mut Form) -> Claim,
    link: &mut Link,
) -> Result<Option<[Item; 2]>, Error> {
    link.clear();
    let [total] = link.exchange([items.into()])?;
    let (rank, workers) = (link.rank() as u64, link.workers() as u64);
    let passes = total / (pass_items as u64 * workers) + 1;
    let mut by_pass = vec![Vec::new(); passes as usize];
    (0..items).for_each(|item| by_pass[scatter(key_of(item), passes).0].push(item));
    let (mut claims, mut form) = (Claims::default(), Form::new());
    for items in by_pass {
        for item in items {
            form.clear();
            let claim = form_of(item, &mut form);
            claims.add(key_of(item), rank << 32 | u64::from(item), claim, &form);
        }
        link.clear();
        let home = |key| scatter(scatter(key, passes).1, workers).0;
        claims.send(&home, &mut link.mail);
        link.exchange([])?;
        claims.receive(&link.mail, &mut form);
        claims.settle();
    }
    release(link);
    Ok(claims.conflict)
}

impl Claims {
    fn add(&mut self, key: u64, item: Item, claim: Claim, form: &[[u64; 2]]) {
        if let Claim::Part = claim {
            for &member in form {
                self.members.entry((key, member)).or_insert(item);
            }
            return;
        }
        let (first, range) = self.wholes.entry(key).or_insert_with(|| {
            self.forms.extend_from_slice(form);
            (item, self.forms.len() - form.len()..self.forms.len())
        });
        if self.forms[range.clone()] != *form {
            self.conflict.get_or_insert([*first, item]);
        }
    }

    fn send(&mut self, home: &dyn Fn(u64) -> usize, mail: &mut [Vec<u8>]) {
        for (key, (item, range)) in self.wholes.drain() {
            let message = &mut mail[home(key)];
            put(message, [key, item, range.len() as u64]);
            message.extend_from_slice(bytemuck::cast_slice(&self.forms[range]));
        }
        for ((key, [label, block]), item) in self.members.drain() {
            put(&mut mail[home(key)], [key, item, MEMBER, label, block]);
        }
        self.forms.clear();
    }

    fn receive(&mut self, mail: &[Vec<u8>], form: &mut Form) {
        for mut message in mail.iter().map(Vec::as_slice) {
            while !message.is_empty() {
                let [key, item, length]: [u64; 3] = take(&mut message);
                let (claim, length) = match length {
                    MEMBER => (Claim::Part, 1),
                    _ => (Claim::Whole, length),
                };
                form.clear();
                form.extend((0..length).map(|_| take::<[u64; 2]>(&mut message)));
                self.add(key, item, claim, form);
            }
        }
    }

    /// Holds the parts to the wholes, and forgets both.
    fn settle(&mut self) {
        for ((key, member), item) in self.members.drain() {
            let (first, range) = self.wholes.get(&key).cloned().unwrap_or((item, 0..0));
            if self.forms[range].binary_search(&member).is_err() {
                self.conflict.get_or_insert([first, item]);
            }
        }
        self.wholes.clear();
        self.forms.clear();
    }
}
