//! Decides whether to peel, for how long, and on how many threads.

use copar_formats::progress::Progress;
use copar_transport::{Elsewhere, Link};

use super::crew::{self, Crew};
use super::peeling::{Order, Peeler};
use crate::in_sets::InSet;
use crate::loading::setting::Setting;
use crate::schedule::pace::{NARROW_STREAK, Pace};
use crate::schedule::scope::Scope;
use crate::{Algorithm, Error};

/// Layers with less than this fraction of the states do not repay signing the core once more.
const LEAST_SHARE: u64 = 3;

/// Ranks pay four exchanges for a layer, and so need this many times the states in one.
const RANKS_FACTOR: u64 = 4;

/// Most models start thin and widen, so layers have this fraction of the states to their credit.
const CREDIT: u64 = 64;

pub struct Layers {
    pub(super) order: Order,
    /// Consecutive layers by their number, and whether the first thread did them for all.
    pub(super) stretches: Vec<(u64, bool)>,
    /// The states of the core, whose ids are less than this.
    pub(super) core: u64,
}

/// How far all workers have got.
#[derive(Clone, Copy)]
struct Course {
    layers: u64,
    states: u64,
    /// The size of the last layer.
    last: u64,
}

/// What the rounds must refine, and the layers unless that is everything. A checkpoint is a
/// partition of all states, so a run that saves any does not peel.
pub fn peel(
    setting: &Setting,
    in_sets: Vec<InSet>,
    pace: Pace,
    link: &mut Link,
    progress: &dyn Progress,
) -> Result<(Scope, Option<Layers>), Error> {
    let (options, mut scope) = (setting.options, Scope::whole(setting));
    let (states, tuning) = (scope.states, &options.tuning);
    if options.algorithm == Algorithm::Plain
        || options.checkpoint.is_some()
        || states < tuning.peeled_states
        || scope.is_dense(tuning)
    {
        return Ok((scope, None));
    }
    let mut peeler = Peeler::new(setting, &scope, in_sets, link)?;
    link.clear();
    peeler.tell(&mut link.mail);
    link.exchange([])?;
    peeler.hear(&link.mail);

    let width = match link.shares_memory() {
        true => tuning.thinnest_layer,
        false => tuning.thinnest_layer * RANKS_FACTOR * pace.slowness,
    };
    // Rounds move many layers' states at once, and are faster where those are thin.
    let is_over = |course: Course| {
        course.last == 0 || course.layers * width > course.states + states / CREDIT
    };
    let mut course = Course {
        layers: 0,
        states: 0,
        last: 1,
    };
    let (mut stretches, mut is_solo) = (Vec::new(), pace.narrow > 0);
    while !is_over(course) {
        let mut job = |crew: &mut Crew<Peeler>| {
            let reached = peel_stretch(crew, course, is_solo, pace, &is_over, progress)?;
            Ok([reached.layers, reached.states, reached.last])
        };
        // SAFETY: the course is the same on all workers, so all are here.
        let [layers, states, last] = unsafe { crew::work(is_solo, &mut peeler, link, &mut job) }?;
        stretches.push((layers - course.layers, is_solo));
        course = Course {
            layers,
            states,
            last,
        };
        is_solo = !is_solo;
    }
    if course.states * LEAST_SHARE < states {
        scope.in_degrees = Some(peeler.undo());
        return Ok((scope, None));
    }
    let (order, edges) = peeler.finish();
    (order.states.iter()).for_each(|&state| scope.members.lower(state));
    link.clear();
    [scope.edges] = link.exchange([edges])?;
    scope.states -= course.states;
    let layers = Layers {
        order,
        stretches,
        core: scope.states,
    };
    Ok((scope, Some(layers)))
}

/// Goes on until it `is_over`, or the layers' width calls for the other kind of crew.
fn peel_stretch(
    crew: &mut Crew<Peeler>,
    mut course: Course,
    is_solo: bool,
    pace: Pace,
    is_over: &dyn Fn(Course) -> bool,
    progress: &dyn Progress,
) -> Result<Course, Elsewhere> {
    let mut narrow_layers = 0;
    loop {
        course.last = crew.step(|peeler, messages, mail| {
            peeler.hear(messages);
            peeler.peel(mail)
        })?;
        course.layers += 1;
        course.states += course.last;
        // This is where a caller can cancel.
        progress.advance(0);
        narrow_layers = (narrow_layers + 1) * u32::from(course.last < pace.narrow);
        let changes = match is_solo {
            true => course.last > pace.wide,
            false => narrow_layers >= NARROW_STREAK,
        };
        if changes || is_over(course) {
            crew.deliver(Peeler::hear);
            return Ok(course);
        }
    }
}
