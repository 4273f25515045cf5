//! A stored model as a question sees it: without what is left out, and with hidden actions renamed.
//!
//! A chunk's columns are shared, not copied, so a view costs by the size of the dictionaries.

use super::{Hider, Kept, Narrowing, Question, action_node};
use crate::columns::chunk::Chunk;
use crate::model::functor::{Alphabet, Functor, Node, NodeId};
use crate::model::schema::{ModelType, Schema};
use crate::model::value::Value;

/// Turns the chunks of a model into those of the model that a question is about.
#[derive(Debug, Clone)]
pub struct View {
    /// The functor that is left.
    pub functor: Functor,
    /// The schema that is left.
    pub schema: Option<Schema>,
    /// What that is of the stored schema, if the question narrows it.
    pub kept: Option<Kept>,
    /// For each node, the stored one that has its columns, or for a product its rows.
    sources: Vec<NodeId>,
    renaming: Option<(NodeId, Renaming)>,
}

#[derive(Debug, Clone)]
enum Renaming {
    Texts {
        hider: Hider,
        silent: String,
    },
    /// What each member of a finite constant becomes.
    Members(Vec<u64>),
}

impl View {
    /// The view for `question`, or why the model cannot be asked that. Actions are hidden only
    /// once the silent label is settled.
    pub fn new(
        functor: &Functor,
        schema: Option<&Schema>,
        question: &Question,
    ) -> Result<Self, String> {
        let mut view = Self {
            functor: functor.clone(),
            schema: schema.cloned(),
            kept: None,
            sources: (0..functor.nodes().len()).collect(),
            renaming: None,
        };
        if question.narrowing != Narrowing::default() {
            let schema = schema.ok_or(
                "--labels, --rewards and --actions need the names of an imported model; CoPaR text has none, and shards from release 0.1.0 get them when copar-shard runs again",
            )?;
            view.narrow(schema, &question.narrowing)?;
        }
        if !question.hiding.is_empty() {
            view.hide(question)?;
        }
        Ok(view)
    }

    fn narrow(&mut self, whole: &Schema, narrowing: &Narrowing) -> Result<(), String> {
        let kept = narrowing.resolve(whole)?;
        if kept.adds_initial {
            return Err("shards do not know which states are initial; give copar-parse --labels with init among them".into());
        }
        if self.functor != whole.functor() {
            return Err("the functor is not that of the schema".into());
        }
        let (left, columns, mut next) = (kept.schema(whole), kept.columns(whole), 0);
        // A product has the rows of the next column.
        let source = |node: &Node| {
            let source = columns[next];
            next += usize::from(!matches!(node, Node::Product(_)));
            source
        };
        self.functor = left.functor();
        self.sources = self.functor.nodes().iter().map(source).collect();
        (self.schema, self.kept) = (Some(left), Some(kept));
        Ok(())
    }

    fn hide(&mut self, question: &Question) -> Result<(), String> {
        let hider = question.hiding.compile()?;
        let node = action_node(&self.functor).ok_or_else(|| {
            format!(
                "there is nothing to hide: {} has no action names; an imported model keeps them if it is parsed with --actions keep",
                self.functor
            )
        })?;
        if (self.schema.as_ref()).is_some_and(|schema| schema.model_type == ModelType::Pomdp) {
            return Err("a POMDP's actions cannot be hidden, since a strategy sees only them and the observations".into());
        }
        let Some(silent) = question.silent.clone() else {
            return Ok(());
        };
        let Node::Finite(members) = &self.functor[node] else {
            self.renaming = Some((node, Renaming::Texts { hider, silent }));
            return Ok(());
        };
        let mut names: indexmap::IndexSet<String> = action_names(members)?.into_iter().collect();
        let rename = |member| {
            let left = hider.apply(&members.name(member));
            names.insert_full(left.unwrap_or_else(|| silent.clone())).0 as u64
        };
        let renamed = (0..members.size()).map(rename).collect();
        if names.len() as u64 > members.size() {
            if matches!(members, Alphabet::Numbered(_)) {
                return Err(format!(
                    "the actions are numbers below {members}, and the silent label {silent:?} is none of them; choose one with --silent"
                ));
            }
            let names = Alphabet::Named(names.into_iter().collect());
            self.functor.replace_leaf(node, Node::Finite(names));
        }
        self.renaming = Some((node, Renaming::Members(renamed)));
        Ok(())
    }

    /// Calls `visit` at least once with each action name of the stored `chunks` of `functor`,
    /// if the view has actions.
    pub fn for_each_action<'a>(
        &self,
        functor: &Functor,
        chunks: impl Iterator<Item = &'a Chunk>,
        mut visit: impl FnMut(&str),
    ) -> Result<(), String> {
        let Some(node) = action_node(&self.functor).map(|node| self.sources[node]) else {
            return Ok(());
        };
        if let Node::Finite(members) = &functor[node] {
            action_names(members)?.iter().for_each(|name| visit(name));
        }
        for value in chunks.flat_map(|chunk| chunk.dictionary(node)) {
            if let Value::Text(name) = value {
                visit(name);
            }
        }
        Ok(())
    }

    /// The narrowing that leaves this of `whole`: the same however it was spelled.
    pub fn narrowing_of(&self, whole: Option<&Schema>) -> Narrowing {
        let both = self.kept.as_ref().zip(whole);
        both.map_or_else(Narrowing::default, |(kept, whole)| kept.narrowing(whole))
    }

    /// The number of values of each node, from those of the stored nodes.
    pub fn rows(&self, stored: &[u64]) -> Vec<u64> {
        self.sources.iter().map(|&node| stored[node]).collect()
    }

    /// What is seen of a `stored` chunk.
    pub fn chunk(&self, stored: &Chunk) -> Chunk {
        let mut chunk = stored.select(&self.functor, &self.sources);
        match &self.renaming {
            None => {}
            Some((node, Renaming::Members(renamed))) => chunk.rename_members(*node, renamed),
            Some((node, Renaming::Texts { hider, silent })) => {
                for value in chunk.dictionary_mut(*node) {
                    let left = hider.apply(&value.to_string());
                    *value = Value::Text(left.as_ref().unwrap_or(silent).as_str().into());
                }
            }
        }
        chunk
    }
}

fn action_names(members: &Alphabet) -> Result<Vec<String>, String> {
    const MOST: u64 = 1 << 24;
    match members.size() {
        size @ ..=MOST => Ok((0..size)
            .map(|member| members.name(member).into())
            .collect()),
        _ => Err(format!(
            "silent steps need an alphabet of at most {MOST} actions"
        )),
    }
}
