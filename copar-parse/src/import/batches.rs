//! Cuts texts that are ordered by state into batches of whole states, without parsing them.
//!
//! Lines out of order end up in a wrong batch, where its [`Scanner`](super::scanner::Scanner) finds them.
//! Ranks must find the same cuts, in [`parts`](super::parts).

use std::collections::VecDeque;
use std::ops::Range;

use copar_formats::builder::CHUNK_CELLS;
use copar_formats::progress::{Progress, Silent};

use super::plan::Plan;
use super::section::Section;
use super::span::{Key, Span, Spans};
use crate::error::Result;

/// All that the texts say about some states.
pub struct Batch {
    pub states: Range<u64>,
    /// The lines of each section.
    pub texts: Vec<Vec<Span>>,
}

/// The batches of `sections`. The first section sets their size, and reports the progress.
pub fn batches<'a>(
    sections: &[&'a Section<'a>],
    states: u64,
    plan: &Plan,
    progress: &'a dyn Progress,
) -> impl Iterator<Item = Result<Batch>> + Send + use<'a> {
    let stream = |(index, section): (usize, &&'a Section)| Stream {
        spans: section.spans("parsing", if index == 0 { progress } else { &Silent }),
        key: section.key,
        ahead: VecDeque::new(),
    };
    let mut streams: Vec<_> = sections.iter().enumerate().map(stream).collect();
    let most = most_states(plan);
    let mut next = Some(0);
    std::iter::from_fn(move || {
        let start = next.take()?;
        let mut cut = || {
            let end = streams[0].next_cut(start)?.min(start + most).min(states);
            let texts = streams
                .iter_mut()
                .map(|stream| stream.take(start..end, end == states))
                .collect::<Result<_>>()?;
            next = (end < states).then_some(end);
            Ok(Batch {
                states: start..end,
                texts,
            })
        };
        Some(cut())
    })
}

/// The most states of a batch.
pub fn most_states(plan: &Plan) -> u64 {
    (CHUNK_CELLS as u64 / plan.cells_per_state()).max(1 << 8)
}

/// The batches from each of `cuts` to the next, of `texts` that have no other lines.
pub fn batches_between<'a>(
    texts: Vec<(Spans<'a>, Key)>,
    cuts: Vec<u64>,
) -> impl Iterator<Item = Result<Batch>> + Send + use<'a> {
    let stream = |(spans, key)| Stream {
        spans,
        key,
        ahead: VecDeque::new(),
    };
    let mut streams: Vec<_> = texts.into_iter().map(stream).collect();
    (1..cuts.len()).map(move |index| {
        let (states, is_last) = (cuts[index - 1]..cuts[index], index + 1 == cuts.len());
        let take = |stream: &mut Stream| stream.take(states.clone(), is_last);
        let texts = streams.iter_mut().map(take).collect::<Result<_>>()?;
        Ok(Batch { states, texts })
    })
}

struct Stream<'a> {
    spans: Spans<'a>,
    key: Key,
    /// Spans that are read and not taken, each with the state of its last line that has one.
    ahead: VecDeque<(Span, Option<u64>)>,
}

impl Stream<'_> {
    fn read_ahead(&mut self) -> Result<bool> {
        let Some(span) = self.spans.next().transpose()? else {
            return Ok(false);
        };
        let last = span
            .bytes()
            .rsplit(|&byte| byte == b'\n')
            .find_map(self.key);
        self.ahead.push_back((span, last));
        Ok(true)
    }

    /// A state after `start`, such that the lines before it are at hand.
    fn next_cut(&mut self, start: u64) -> Result<u64> {
        loop {
            if let Some(&(_, Some(last))) = self.ahead.back()
                && last != start
            {
                return Ok(last.max(start + 1));
            }
            if !self.read_ahead()? {
                return Ok(u64::MAX);
            }
        }
    }

    /// The lines before the first of a state from `states.end` on. After the last state of the
    /// model that line is an error, so the scanner gets to see it too.
    fn take(&mut self, states: Range<u64>, is_last: bool) -> Result<Vec<Span>> {
        let (mut taken, mut latest) = (Vec::new(), states.start);
        while (!self.ahead.is_empty() || self.read_ahead()?)
            && let Some((mut span, last)) = self.ahead.pop_front()
        {
            if last.is_some_and(|last| last >= states.end) {
                if is_last {
                    taken.push(span);
                    break;
                }
                let cut = span.range.start + self.first_from(span.bytes(), states.end);
                taken.push(Span {
                    text: span.text.clone(),
                    range: span.range.start..cut,
                });
                span.range.start = cut;
                self.ahead.push_front((span, last));
                break;
            }
            taken.push(span);
            // Going on would gather a whole unsorted file.
            if last.is_some_and(|last| last < std::mem::replace(&mut latest, last)) {
                break;
            }
        }
        Ok(taken)
    }

    /// Where the first line of `state` or a later one starts, by bisection.
    fn first_from(&self, text: &[u8], state: u64) -> usize {
        let line_end = |start: usize| {
            memchr::memchr(b'\n', &text[start..]).map_or(text.len(), |end| start + end + 1)
        };
        // Lines before `low` are earlier. The lines from `high` to `found` have no state.
        let (mut low, mut high, mut found) = (0, text.len(), text.len());
        while low < high {
            let middle = memchr::memrchr(b'\n', &text[low..low.midpoint(high)])
                .map_or(low, |end| low + end + 1);
            let starts = std::iter::successors(Some(middle), |&start| {
                Some(line_end(start)).filter(|&next| next < high)
            });
            match starts
                .into_iter()
                .find_map(|start| Some((start, (self.key)(&text[start..line_end(start)])?)))
            {
                Some((start, own)) if own < state => low = line_end(start),
                Some((start, _)) => (high, found) = (middle, start),
                None => high = middle,
            }
        }
        found
    }
}
