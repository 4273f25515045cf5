//! Visits all reachable states on many threads.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock, PoisonError, TryLockError};

use copar_formats::parallel::on_threads;

use crate::frontier::{CloseOnExit, Frontier};
use crate::table::{LOOKAHEAD, Table, Whereabouts, hash};
use crate::{Failure, Limits, Search, StateSpace, TooLarge, first_fault};

/// A thread looks successors up once it has this many words of them, or has expanded all its states.
const BATCH_WORDS: usize = 1 << 12;

/// Fewer waiting states are not worth waking a thread.
const LEAST_SHARED: usize = 128;

/// A thread reports its counts after generating this many successors.
const REPORT_EVERY: u64 = 1 << 15;

/// A thread waits for a table once it has this many words for it.
const MOST_DEFERRED: usize = 1 << 17;

const TABLES_PER_THREAD: usize = 2;

/// Finds all states that the initial ones reach.
///
/// Each thread gets its own function from `successors`. That function appends the successors of a
/// state to a list, end to end. It must give the same ones whenever it is asked.
pub fn explore<E, S>(
    search: &Search,
    successors: impl Fn() -> S + Sync,
) -> Result<StateSpace, Failure<E>>
where
    S: FnMut(&[u64], &mut Vec<u64>) -> Result<(), E>,
{
    let shared = Shared::new(search)?;
    let mut first = Worker::new(&shared);
    first.visit(search.initial, true)?;
    first.report()?;
    shared.frontier.offer(first.waiting);
    let stopped = OnceLock::new();
    on_threads(search.threads, &|| {
        let (_closes, mut successors) = (CloseOnExit(&shared.frontier), successors());
        let mut expand = |state: &[u64], out: &mut Vec<u64>| successors(state, out).is_ok();
        if let Err(stop) = Worker::new(&shared).run(&mut expand) {
            stopped.get_or_init(|| stop);
        }
    });
    let Shared { tables, edges, .. } = shared;
    match stopped.into_inner() {
        None => {
            let open = |table: Padded| table.0.into_inner().unwrap_or_else(PoisonError::into_inner);
            let tables = tables.into_iter().map(open).collect();
            Ok(StateSpace::new(search, tables, edges.into_inner())?)
        }
        Some(Stop::TooLarge(limit)) => Err(limit.into()),
        Some(Stop::Fault) => {
            drop(tables);
            Err(first_fault(search, successors()).expect("the successor function fails again"))
        }
    }
}

enum Stop {
    Fault,
    TooLarge(TooLarge),
}

impl From<TooLarge> for Stop {
    fn from(limit: TooLarge) -> Self {
        Self::TooLarge(limit)
    }
}

/// Keeps two locks out of one cache line.
#[repr(align(128))]
struct Padded(Mutex<Table>);

struct Shared<'a> {
    search: &'a Search<'a>,
    /// A power of two of them. The low bits of a state's hash say which one has it.
    tables: Vec<Padded>,
    frontier: Frontier,
    limits: Limits,
    found: AtomicU64,
    expanded: AtomicU64,
    edges: AtomicU64,
}

impl<'a> Shared<'a> {
    fn new(search: &'a Search) -> Result<Self, TooLarge> {
        search.progress.begin("exploring", None);
        let count = match search.threads {
            ..=1 => 1,
            threads => (threads * TABLES_PER_THREAD).next_power_of_two(),
        };
        let table = |_| Table::new(search.words).map(|table| Padded(Mutex::new(table)));
        let tables = (0..count).map(table).collect::<Result<_, _>>();
        Ok(Self {
            search,
            tables: tables.map_err(|_| TooLarge::Memory { found: 0 })?,
            frontier: Frontier::default(),
            limits: Limits::new(search),
            found: AtomicU64::new(0),
            expanded: AtomicU64::new(0),
            edges: AtomicU64::new(0),
        })
    }
}

struct Worker<'a> {
    shared: &'a Shared<'a>,
    /// The states to expand once the current ones are done.
    waiting: Vec<u64>,
    /// The successors for each table.
    buckets: Vec<Vec<u64>>,
    whereabouts: Vec<Option<Whereabouts>>,
    /// What is not reported yet.
    found: u64,
    expanded: u64,
    edges: u64,
}

impl<'a> Worker<'a> {
    fn new(shared: &'a Shared) -> Self {
        Self {
            shared,
            waiting: Vec::new(),
            buckets: vec![Vec::new(); shared.tables.len()],
            whereabouts: vec![None; shared.tables.len()],
            found: 0,
            expanded: 0,
            edges: 0,
        }
    }

    fn run(&mut self, expand: &mut dyn FnMut(&[u64], &mut Vec<u64>) -> bool) -> Result<(), Stop> {
        let (frontier, words) = (&self.shared.frontier, self.shared.search.words);
        let mut successors = Vec::new();
        while let Some(mut current) = frontier.take() {
            let mut next = 0;
            while next < current.len() && !frontier.is_closed() {
                let left = (current.len() - next) / words;
                if left >= LEAST_SHARED && frontier.is_wanted() {
                    frontier.offer(current.split_off(next + left / 2 * words));
                }
                successors.clear();
                while next < current.len() && successors.len() < BATCH_WORDS {
                    if !expand(&current[next..next + words], &mut successors) {
                        return Err(Stop::Fault);
                    }
                    next += words;
                    self.expanded += 1;
                }
                self.edges += (successors.len() / words) as u64;
                self.visit(&successors, false)?;
                if next == current.len() && self.waiting.is_empty() {
                    self.visit(&[], true)?;
                }
                if self.edges >= REPORT_EVERY {
                    self.report()?;
                }
                if next == current.len() {
                    current.clear();
                    std::mem::swap(&mut current, &mut self.waiting);
                    next = 0;
                }
            }
            self.report()?;
            frontier.rest();
        }
        Ok(())
    }

    /// Adds `states` to the tables, and those that are new to the waiting ones.
    ///
    /// A table that another thread is using may be growing, which takes long. Its states stay in
    /// their bucket for a later call, unless this one `must_finish`.
    fn visit(&mut self, states: &[u64], must_finish: bool) -> Result<(), TooLarge> {
        let (shared, before) = (self.shared, self.waiting.len());
        let (tables, words) = (&shared.tables, shared.search.words);
        let found = shared.found.load(Relaxed) + self.found;
        let out_of_memory = TooLarge::Memory { found };
        crate::with_constant_width!(words, {
            for state in states.chunks_exact(words) {
                let table = hash(state) as usize & (tables.len() - 1);
                self.buckets[table].extend(state.iter().copied());
            }
        });
        // A narrow search has so few states for each table that it would wait for each table's cache
        // misses in turn.
        for (bucket, table) in self.buckets.iter().zip(&self.whereabouts).skip(1) {
            if let Some(table) = table.filter(|_| bucket.len() <= LOOKAHEAD * words) {
                bucket
                    .chunks_exact(words)
                    .for_each(|state| table.prefetch(state));
            }
        }
        for (index, (Padded(lock), bucket)) in tables.iter().zip(&mut self.buckets).enumerate() {
            if bucket.is_empty() {
                continue;
            }
            let wait_for_table = || lock.lock().unwrap_or_else(PoisonError::into_inner);
            let mut table = match lock.try_lock() {
                Ok(table) => table,
                Err(TryLockError::WouldBlock) if !must_finish && bucket.len() < MOST_DEFERRED => {
                    continue;
                }
                Err(_) => wait_for_table(),
            };
            let wait = |state: &[u64]| self.waiting.extend_from_slice(state);
            table.insert_all(bucket, wait).map_err(|_| out_of_memory)?;
            bucket.clear();
            self.whereabouts[index] = Some(table.whereabouts());
            if let Some(slots) = table.claim_growth() {
                drop(table);
                let grown =
                    Table::with_slots(words, slots).and_then(|it| wait_for_table().move_into(it));
                grown.map_err(|_| out_of_memory)?;
            }
        }
        self.found += ((self.waiting.len() - before) / words) as u64;
        Ok(())
    }

    fn report(&mut self) -> Result<(), TooLarge> {
        let add = |total: &AtomicU64, own: &mut u64| {
            let own = std::mem::take(own);
            total.fetch_add(own, Relaxed) + own
        };
        let (shared, new) = (self.shared, self.found);
        let found = add(&shared.found, &mut self.found);
        let expanded = add(&shared.expanded, &mut self.expanded);
        add(&shared.edges, &mut self.edges);
        (shared.search.progress).waiting(found.saturating_sub(expanded));
        shared.search.progress.advance(new);
        shared.limits.check(found)
    }
}
