//! The rewards, exit rates, observations and actions of a batch.

use std::ops::Range;

use copar_formats::functor::NodeId;
use copar_formats::value::{Rational, Value};

use super::{Builder, Step, not_negative};
use crate::error::quote;
use crate::numbers::Numbers;

/// The longest action or observation, in bytes.
const MAX_NAME: usize = 1 << 20;

impl Builder<'_> {
    /// Sets the state's reward in a structure of the schema. `read` is called once for each `key`.
    #[inline]
    pub fn state_reward(
        &mut self,
        structure: usize,
        key: &[u8],
        read: impl FnOnce(&Numbers) -> Step<Rational>,
    ) -> Step {
        self.reward(self.plan.columns.state_rewards[structure], key, read)
    }

    /// Like [`Self::state_reward`], for the expected reward of the choice that ended last.
    #[inline]
    pub fn choice_reward(
        &mut self,
        structure: usize,
        key: &[u8],
        read: impl FnOnce(&Numbers) -> Step<Rational>,
    ) -> Step {
        self.reward(self.plan.columns.choice_rewards[structure], key, read)
    }

    /// Like [`Self::choice_reward`], for one that `derive` computes from the choice's weights.
    pub fn derived_choice_reward(
        &mut self,
        structure: usize,
        key: &[u8],
        derive: impl FnOnce(&Self) -> Step<Rational>,
    ) -> Step {
        self.choice_reward(structure, key, |_| Err(String::new()))
            .or_else(|_unknown| {
                let reward = derive(self)?;
                self.choice_reward(structure, key, |_| Ok(reward))
            })
    }

    /// Like [`Self::choice_reward`], for a reward that was computed.
    pub fn computed_choice_reward(&mut self, structure: usize, reward: Rational) {
        if let Some(node) = self.plan.columns.choice_rewards[structure] {
            let cell = self.chunk.intern(node, &Value::Rational(reward));
            self.replace_last(node, cell);
        }
    }

    /// Makes the choice that ended last the timed one of a Markov automaton's state, unless the
    /// rate is 0. `read` is called once for each `key`.
    pub fn exit_rate(&mut self, key: &[u8], read: impl FnOnce(&Numbers) -> Step<Rational>) -> Step {
        self.reward(self.plan.columns.rate, key, |numbers| {
            not_negative("exit rate", read(numbers)?)
        })
    }

    pub fn observation(&mut self, name: &[u8]) -> Step {
        if let Some(node) = self.plan.columns.observation {
            let cell = self.text(node, name)?;
            self.chunk.push(node, cell);
        }
        Ok(())
    }

    /// What stands for an action in this batch. It is 0 for every action where they are ignored.
    #[inline(always)]
    pub fn action(&mut self, name: &[u8]) -> Step<u64> {
        match self.plan.columns.action {
            Some(node) => self.text(node, name),
            None => Ok(0),
        }
    }

    /// Like [`Self::action`] for `text[name]`, unless that is new. Eight bytes must follow its start.
    #[inline(always)]
    pub fn known_action(&self, text: &[u8], name: Range<usize>) -> Option<u64> {
        let Some(node) = self.plan.columns.action else {
            return Some(0);
        };
        match name.len() {
            ..8 => self.tokens[node].known(text, name),
            _ => self.tokens[node].get(&text[name]),
        }
    }

    #[inline]
    fn reward(
        &mut self,
        node: Option<NodeId>,
        key: &[u8],
        read: impl FnOnce(&Numbers) -> Step<Rational>,
    ) -> Step {
        if let Some(node) = node {
            let intern = || {
                read(self.numbers).map(|reward| self.chunk.intern(node, &Value::Rational(reward)))
            };
            let cell = self.tokens[node].index(key, intern)?;
            self.replace_last(node, cell);
        }
        Ok(())
    }

    #[inline(always)]
    fn text(&mut self, node: NodeId, name: &[u8]) -> Step<u64> {
        self.tokens[node].index(name, || match str::from_utf8(name) {
            Ok(name) if name.len() <= MAX_NAME => {
                Ok(self.chunk.intern(node, &Value::Text(name.into())))
            }
            Ok(_) => Err(format!("a name is longer than {MAX_NAME} bytes")),
            Err(_) => Err(format!("the name {} is not UTF-8", quote(name))),
        })
    }
}
