//! Names that PRISM would refuse get legal ones. Comments in the `.tra` keep the old names, as in
//! `# Renamed action send_1_ "send(1)"`, so that copar reads the same model back.

use std::collections::BTreeMap;

use foldhash::HashSet;

use crate::error::Result;
use crate::import::section::HeaderLine;

const COMMENT: &str = "# Renamed ";

/// The words that name neither an action nor a reward structure in PRISM.
const KEYWORDS: &str = "A bool clock const ctmc C double dtmc E endinit endinvariant endmodule \
    endobservables endrewards endsystem false formula filter func F global G init invariant I int \
    label maxmax maxmin max mdp minmax minmin min module X nondeterministic observable observables \
    Pmaxmax Pmaxmin Pmax Pminmax Pminmin Pmin P pomdp popta probabilistic prob pta rate rewards \
    Rmaxmax Rmaxmin Rmax Rminmax Rminmin Rmin R S stochastic system true U W";

/// What has a name.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Named {
    Label,
    Reward,
    Action,
    Observation,
}

/// For each kind of thing, the names that are replaced and their replacements. A printer replaces
/// the model's names, and a reader those of the file.
#[derive(Debug, Default)]
pub struct Renames([BTreeMap<String, String>; 4]);

impl Named {
    const ALL: [Self; 4] = [Self::Label, Self::Reward, Self::Action, Self::Observation];

    fn word(self) -> &'static str {
        ["label", "reward", "action", "observation"][self as usize]
    }

    fn allows(self, name: &str) -> bool {
        match name.as_bytes().first() {
            None => self != Self::Label,
            Some(first) => {
                !first.is_ascii_digit()
                    && name.chars().all(is_letter)
                    && (self == Self::Label || !KEYWORDS.split(' ').any(|keyword| keyword == name))
            }
        }
    }
}

/// Whether PRISM can ask for a reward structure by this name.
pub fn allows_reward_name(name: &str) -> bool {
    Named::Reward.allows(name)
}

fn is_letter(character: char) -> bool {
    character.is_ascii_alphanumeric() || character == '_'
}

impl Renames {
    /// Those that the `comments` of a file undo.
    pub fn read(comments: &[HeaderLine]) -> Result<Self> {
        let mut renames = Self::default();
        for line in comments {
            let words: Vec<_> = line
                .text
                .strip_prefix(COMMENT)
                .unwrap_or_default()
                .splitn(3, ' ')
                .collect();
            if let [word, written, quoted] = words[..]
                && let Some(kind) = Named::ALL.into_iter().find(|kind| kind.word() == word)
                && quoted.starts_with('"')
            {
                let name = serde_json::from_slice(quoted.as_bytes())
                    .map_err(|_| line.error_at(quoted, "expected a name between two quotes"))?;
                renames.0[kind as usize].insert(written.into(), name);
            }
        }
        Ok(renames)
    }

    /// What becomes of `name`.
    #[inline]
    pub fn of<'a>(&'a self, kind: Named, name: &'a str) -> &'a str {
        self.0[kind as usize].get(name).map_or(name, String::as_str)
    }

    #[inline]
    pub fn has(&self, kind: Named) -> bool {
        !self.0[kind as usize].is_empty()
    }

    pub fn insert(&mut self, kind: Named, name: &str, written: String) {
        self.0[kind as usize].insert(name.into(), written);
    }

    /// Finds a legal name for each of `names` that needs one, by the rule that PRISM has for UMB.
    pub fn legalise<'a>(&mut self, kind: Named, names: impl Iterator<Item = &'a str> + Clone) {
        let mut taken: HashSet<String> = names.clone().map(str::to_owned).collect();
        let mut clashes = 1;
        for name in names.filter(|name| !kind.allows(name)) {
            let runs: Vec<_> = name.chars().collect();
            let runs = runs.chunk_by(|a, b| !is_letter(*a) && !is_letter(*b));
            let mut stem: String = runs
                .map(|run| if is_letter(run[0]) { run[0] } else { '_' })
                .collect();
            if !kind.allows(&stem) {
                stem.insert(0, '_');
            }
            let mut legal = stem.clone();
            while !taken.insert(legal.clone()) {
                clashes += 1;
                legal = format!("{stem}_{clashes}");
            }
            self.insert(kind, name, legal);
        }
    }

    /// The lines that [`Self::read`] reads.
    pub fn comments(&self) -> String {
        let lines = Named::ALL
            .into_iter()
            .zip(&self.0)
            .flat_map(|(kind, renames)| {
                renames.iter().map(move |(name, written)| {
                    format!(
                        "{COMMENT}{} {written} {}\n",
                        kind.word(),
                        serde_json::Value::from(&**name)
                    )
                })
            });
        lines.collect()
    }

    /// What to tell the user about each kind of name.
    pub fn notes(&self) -> impl Iterator<Item = String> {
        [Named::Label, Named::Reward, Named::Action]
            .into_iter()
            .filter_map(|kind| {
                let renames = &self.0[kind as usize];
                let ((name, written), word) = (renames.first_key_value()?, kind.word());
                let others = match renames.len() - 1 {
                    0 => String::new(),
                    count => format!("; comments at the top list this and {count} more"),
                };
                Some(format!(
                    "PRISM allows no {word} {name:?}, so it is called {written}{others}"
                ))
            })
    }
}
