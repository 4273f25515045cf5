//! Workers as MPI ranks.
//!
//! An exchange takes one step: no length goes ahead of a message. A few ranks all write to each
//! other, and their terms ride on the mail. More ranks send only the mail that is not empty, while
//! a reduction beside it adds up the terms and how many messages each rank must wait for.

use mpi::Threading;
use mpi::collective::SystemOperation;
use mpi::environment::Universe;
use mpi::point_to_point::{Message, Status};
use mpi::request::{Request, StaticScope};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Equivalence, Source};

use crate::{SUMS, Sums, Transport, add};

/// Up to this many ranks, a reduction would take more messages than writing to everybody does.
const FEW: usize = 4;

/// Set to `no`, this makes `begin` wait for the mail, which shows what computing beside it saves.
const OVERLAP: &str = "COPAR_OVERLAP";

/// The tags of a message's pieces.
const LAST: i32 = 0;
const MORE: i32 = 1;

/// Ranks are fewer than 2^16, so one word of the reduction counts the messages to four.
const LANES: usize = 4;

/// This process's place in `MPI_COMM_WORLD`. Dropping it finalises MPI, which waits for all ranks.
pub struct World {
    /// They take turns. Two are enough: a rank gets no more than one exchange ahead of another.
    communicators: [SimpleCommunicator; 2],
    rank: usize,
    /// The most bytes in one send: MPI counts in `i32`.
    piece: usize,
    overlaps: bool,
    /// MPI reads these until `sends` is empty.
    outbox: Vec<Vec<u8>>,
    sends: Vec<Request<'static, [u8]>>,
    /// For each peer a buffer, and how much of it has arrived.
    inbox: Vec<(Vec<u8>, usize)>,
    /// The whole messages in the inbox.
    arrived: usize,
    /// This rank's terms and, among many ranks, its counts of messages. Then everybody's, added.
    /// MPI uses both until `reduction` is over.
    terms: Vec<u64>,
    totals: Vec<u64>,
    reduction: Option<Request<'static, [u64]>>,
    _universe: Universe,
}

/// The name and version of the linked MPI library.
pub fn version() -> Option<String> {
    let description = mpi::environment::library_version().ok()?;
    let first = description.split([',', '\n', '\0']).next()?;
    Some(first.split_whitespace().collect::<Vec<_>>().join(" "))
}

/// Whether MPI, if it is started, was told that the process has other threads.
pub fn allows_threads() -> Option<bool> {
    let level = mpi::environment::is_initialized().then(mpi::environment::threading_support);
    level.map(|level| level >= Threading::Funneled)
}

impl World {
    /// Starts MPI.
    pub fn join(piece: usize) -> Result<Self, &'static str> {
        // The process has other threads, such as the one for signals. Only this one calls MPI.
        let (universe, granted) = mpi::initialize_with_threading(Threading::Funneled)
            .ok_or("MPI can be started only once")?;
        if granted < Threading::Funneled {
            return Err("this MPI does not allow threads beside it (MPI_THREAD_FUNNELED)");
        }
        let world = universe.world();
        let (rank, size) = (world.rank() as usize, world.size() as usize);
        let words = SUMS + size.div_ceil(LANES);
        Ok(Self {
            communicators: [world.duplicate(), world],
            rank,
            piece: piece.clamp(1, i32::MAX as usize),
            overlaps: std::env::var_os(OVERLAP).is_none_or(|value| value != "no"),
            outbox: vec![Vec::new(); size],
            sends: Vec::new(),
            inbox: vec![(Vec::new(), 0); size],
            arrived: 0,
            terms: vec![0; words],
            totals: vec![0; words],
            reduction: None,
            _universe: universe,
        })
    }

    fn is_few(&self) -> bool {
        self.workers() <= FEW
    }

    /// Whether all messages are here. Not before the reduction is over.
    fn has_all(&self) -> bool {
        self.arrived
            == match self.is_few() {
                true => self.workers() - 1,
                false => {
                    let word = self.totals[SUMS + self.rank / LANES];
                    usize::from((word >> (self.rank % LANES * 16)) as u16)
                }
            }
    }

    fn accept(&mut self, (piece, status): (Message, Status)) {
        let (buffer, filled) = &mut self.inbox[status.source_rank() as usize];
        let end = *filled + status.count(u8::equivalent_datatype()) as usize;
        // A buffer keeps its length from the last time, so that little is zeroed.
        buffer.resize(end.max(buffer.len()), 0);
        piece.matched_receive_into(&mut buffer[*filled..end]);
        *filled = end;
        self.arrived += usize::from(status.tag() == LAST);
    }
}

impl Transport for World {
    fn rank(&self) -> usize {
        self.rank
    }

    fn workers(&self) -> usize {
        self.inbox.len()
    }

    fn begin(&mut self, mail: &mut [Vec<u8>], terms: Sums) {
        assert!(self.sends.is_empty() && self.reduction.is_none());
        self.communicators.swap(0, 1);
        self.terms[..SUMS].copy_from_slice(&terms);
        self.terms[SUMS..].fill(0);
        let (is_few, communicator) = (self.is_few(), &self.communicators[0]);
        // Each starts with its successor, so that not all write to rank 0 at once.
        for peer in (self.rank + 1..mail.len()).chain(0..self.rank) {
            let message = &mut self.outbox[peer];
            std::mem::swap(message, &mut mail[peer]);
            if is_few {
                message.extend_from_slice(bytemuck::bytes_of(&terms));
            }
            self.terms[SUMS + peer / LANES] |=
                u64::from(!message.is_empty()) << (peer % LANES * 16);
            // SAFETY: the outbox is not touched until `finish` has seen these requests end, and a
            // request that is dropped before its end panics.
            let message: &'static [u8] = unsafe { &*std::ptr::from_ref(&message[..]) };
            let (process, pieces) = (
                communicator.process_at_rank(peer as i32),
                message.chunks(self.piece),
            );
            for (later, piece) in (0..pieces.len()).rev().zip(pieces) {
                let tag = if later == 0 { LAST } else { MORE };
                self.sends
                    .push(process.immediate_send_with_tag(StaticScope, piece, tag));
            }
        }
        if !is_few {
            // SAFETY: likewise, neither array is touched until the reduction has ended.
            let (terms, totals) = unsafe {
                (
                    &*std::ptr::from_ref(&self.terms[..]),
                    &mut *std::ptr::from_mut(&mut self.totals[..]),
                )
            };
            let sum = SystemOperation::sum();
            self.reduction =
                Some(communicator.immediate_all_reduce_into(StaticScope, terms, totals, sum));
        }
        while !(self.overlaps || self.poll() && self.sends.is_empty()) {}
    }

    fn poll(&mut self) -> bool {
        self.reduction = self.reduction.take().and_then(|sum| sum.test().err());
        while (self.reduction.is_some() || !self.has_all())
            && let Some(piece) = self.communicators[0]
                .any_process()
                .immediate_matched_probe()
        {
            self.accept(piece);
        }
        while let Some(send) = self.sends.pop() {
            if let Err(send) = send.test() {
                self.sends.push(send);
                break;
            }
        }
        self.reduction.is_none() && self.has_all()
    }

    fn finish(&mut self, mail: &mut [Vec<u8>]) -> Sums {
        while self.reduction.is_some() {
            self.poll();
        }
        while !self.has_all() {
            self.accept(self.communicators[0].any_process().matched_probe());
        }
        self.arrived = 0;
        self.sends.drain(..).for_each(Request::wait_without_status);
        let is_few = self.is_few();
        let known = if is_few { &self.terms } else { &self.totals };
        let mut total = std::array::from_fn(|index| known[index]);
        for peer in (0..self.rank).chain(self.rank + 1..mail.len()) {
            let (buffer, filled) = &mut self.inbox[peer];
            let mut length = std::mem::take(filled);
            if is_few {
                length -= size_of::<Sums>();
                let terms = &buffer[length..][..size_of::<Sums>()];
                add(&mut total, &bytemuck::pod_read_unaligned(terms));
            }
            buffer.truncate(length);
            // Two buffers serve each peer: what was sent is where the next message arrives.
            mail[peer] = std::mem::replace(buffer, std::mem::take(&mut self.outbox[peer]));
        }
        total
    }
}
