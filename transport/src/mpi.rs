//! Workers as MPI ranks.

use mpi::environment::Universe;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Source};

use crate::{SUMS, Sums, Transport, add};

/// A message's length, and the sender's terms.
const HEADER: usize = 1 + SUMS;

/// This process's place in `MPI_COMM_WORLD`. Dropping it finalises MPI, which waits for all ranks.
pub struct World {
    world: SimpleCommunicator,
    rank: usize,
    /// The most bytes in one send: MPI counts in `i32`.
    piece: usize,
    headers: [Vec<u64>; 2],
    inbox: Vec<Vec<u8>>,
    _universe: Universe,
}

/// The name and version of the linked MPI library.
pub fn version() -> Option<String> {
    let description = mpi::environment::library_version().ok()?;
    let first = description.split([',', '\n', '\0']).next()?;
    Some(first.split_whitespace().collect::<Vec<_>>().join(" "))
}

impl World {
    /// Starts MPI. `None` if this process has done so before.
    pub fn join(piece: usize) -> Option<Self> {
        let universe = mpi::initialize()?;
        let world = universe.world();
        let (rank, size) = (world.rank() as usize, world.size() as usize);
        let headers = [vec![0; size * HEADER], vec![0; size * HEADER]];
        Some(Self {
            world,
            rank,
            piece: piece.clamp(1, i32::MAX as usize),
            headers,
            inbox: vec![Vec::new(); size],
            _universe: universe,
        })
    }
}

impl Transport for World {
    fn rank(&self) -> usize {
        self.rank
    }

    fn workers(&self) -> usize {
        self.inbox.len()
    }

    fn exchange(&mut self, mail: &mut [Vec<u8>], terms: Sums) -> Sums {
        let Self {
            world,
            rank,
            piece,
            headers: [sent, received],
            inbox,
            ..
        } = self;
        for (header, message) in sent.chunks_exact_mut(HEADER).zip(&*mail) {
            header[0] = message.len() as u64;
            header[1..].copy_from_slice(&terms);
        }
        world.all_to_all_into(&sent[..], &mut received[..]);
        let mut total = [0; SUMS];
        for (peer, (header, message)) in received.chunks_exact(HEADER).zip(&mut *inbox).enumerate()
        {
            message.resize(if peer == *rank { 0 } else { header[0] as usize }, 0);
            add(&mut total, &std::array::from_fn(|index| header[1 + index]));
        }
        // An empty message has no pieces, so MPI never sees the dangling pointer of an empty `Vec`.
        mpi::request::scope(|scope| {
            let process = |peer: usize| world.process_at_rank(peer as i32);
            let (mut receives, mut sends) = (Vec::new(), Vec::new());
            for (peer, message) in inbox.iter_mut().enumerate() {
                receives.extend(
                    message
                        .chunks_mut(*piece)
                        .map(|part| process(peer).immediate_receive_into(scope, part)),
                );
            }
            for (peer, message) in mail.iter().enumerate().filter(|(peer, _)| peer != rank) {
                sends.extend(
                    message
                        .chunks(*piece)
                        .map(|part| process(peer).immediate_send(scope, part)),
                );
            }
            receives
                .into_iter()
                .chain(sends)
                .for_each(|request| request.wait_without_status());
        });
        for (_, (message, arrived)) in mail
            .iter_mut()
            .zip(inbox)
            .enumerate()
            .filter(|(peer, _)| peer != rank)
        {
            std::mem::swap(message, arrived);
        }
        total
    }
}
