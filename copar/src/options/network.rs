//! The flags that say how the parts of a composition act together.

use clap::Args;
use copar_formats::question::actions::name_of;
use copar_formats::question::split_names;

/// Of `compose` alone.
#[derive(Debug, Clone, Default, Args)]
#[command(next_help_heading = "Composition options", about = None, long_about = None)]
pub struct NetworkOptions {
    /// Rename actions of the part with this number, counted from 1; may be repeated
    #[arg(long, value_name = "PART:OLD=NEW,...", value_parser = renaming)]
    rename: Vec<Renaming>,
    /// Synchronise on these actions only, among all parts that have them [default: on each label that parts share, unless --comm is given]
    #[arg(long, value_name = "A,B|none")]
    sync: Vec<String>,
    /// Let parts do these actions together, with equal data, as one action of the new name
    #[arg(long, value_name = "SEND|RECEIVE->NAME,...", value_parser = communications)]
    comm: Vec<Communications>,
    /// Block all visible actions but these
    #[arg(long, value_name = "A,B")]
    allow: Vec<String>,
}

#[derive(Debug, Clone)]
pub struct Renaming {
    /// Counted from 1.
    pub part: usize,
    /// Each old name with its new one.
    pub pairs: Vec<(String, String)>,
}

#[derive(Debug, Clone)]
pub struct Communication {
    /// At least two names.
    pub actions: Vec<String>,
    pub result: String,
}

/// An alias, or clap would take the field for a list of lists of arguments.
type Communications = Vec<Communication>;

impl NetworkOptions {
    pub fn renamings(&self) -> &[Renaming] {
        &self.rename
    }

    /// `None` without `--sync`.
    pub fn synchronized(&self) -> Option<Vec<String>> {
        match &self.sync[..] {
            [only] if only.trim() == "none" => Some(Vec::new()),
            lists => names(lists),
        }
    }

    pub fn communications(&self) -> Vec<Communication> {
        self.comm.concat()
    }

    /// `None` without `--allow`.
    pub fn allowed(&self) -> Option<Vec<String>> {
        names(&self.allow)
    }
}

fn names(lists: &[String]) -> Option<Vec<String>> {
    (!lists.is_empty()).then(|| lists.iter().flat_map(|list| split_names(list)).collect())
}

fn renaming(text: &str) -> Result<Renaming, &'static str> {
    const EXPECTED: &str =
        "expected the number of a part from 1, a colon and pairs of names, as in 2:in=mid,out=end";
    let (part, pairs) = text.split_once(':').ok_or(EXPECTED)?;
    let pair = |pair: &String| {
        let (old, new) = pair.rsplit_once('=')?;
        let (old, new) = (old.trim(), new.trim());
        (!old.is_empty() && !new.is_empty()).then(|| (old.to_owned(), new.to_owned()))
    };
    let pairs: Option<_> = split_names(pairs).iter().map(pair).collect();
    let part = part.trim().parse().ok().filter(|&part| part > 0);
    Ok(Renaming {
        part: part.ok_or(EXPECTED)?,
        pairs: pairs.ok_or(EXPECTED)?,
    })
}

fn communications(text: &str) -> Result<Communications, &'static str> {
    let communication = |text: &String| {
        let (actions, result) = text.split_once("->")?;
        let actions = Vec::from_iter(actions.split('|').map(|name| name.trim().to_owned()));
        let result = result.trim().to_owned();
        let is_name = |it: &String| !it.is_empty() && name_of(it) == it && !it.contains(['|', '>']);
        (actions.len() > 1 && actions.iter().chain([&result]).all(is_name))
            .then_some(Communication { actions, result })
    };
    let all: Option<Vec<_>> = split_names(text).iter().map(communication).collect();
    all.filter(|all| !all.is_empty()).ok_or(
        "expected two or more names without data and a new one, as in 'send|receive->message'",
    )
}
