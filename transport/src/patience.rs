//! How a thread waits for the others: it polls first, and sleeps later.

use std::cell::Cell;
use std::time::{Duration, Instant};

use copar_formats::placement::{move_to, preemptions};

/// Waking a thread takes longer than most sparse rounds. In a virtual machine, whose idle core goes
/// to other guests, it can take milliseconds.
const POLLING: Duration = Duration::from_millis(20);

/// With more workers than cores, one that polls is in the way.
const CROWDED_POLLING: Duration = Duration::from_millis(3);

/// An offer of the core that another thread takes for this long is a *lost turn*.
const LOST_TURN: Duration = Duration::from_micros(500);

/// Two lost turns within this time mean a busy program, and not a chore of the system.
const BUSY: Duration = Duration::from_millis(20);

/// For so many waits after that, a worker hardly polls. The system runs a thread that wakes at
/// once, but one that yields only when the other program's turn is over.
const WARY_WAITS: u32 = 256;

/// Polls between two offers of the core to other threads, if each worker has a core.
const SPINS: usize = 200;

pub struct Patience {
    /// The core that no other worker starts on.
    home: Option<usize>,
    is_crowded: bool,
    /// How many more waits go straight to sleep.
    wary: Cell<u32>,
    /// When the last long offer ended, and the thread's preemptions until then.
    last_loss: Cell<Option<(Instant, Option<u64>)>>,
}

impl Patience {
    /// Moves this thread to its `home`.
    pub fn new(home: Option<usize>, is_crowded: bool) -> Self {
        home.into_iter().for_each(move_to);
        Self {
            home,
            is_crowded,
            wary: Cell::new(0),
            last_loss: Cell::new(None),
        }
    }

    /// Returns once it `has_arrived`, which `sleep` must wait for.
    pub fn wait(&self, has_arrived: impl Fn() -> bool, sleep: impl FnOnce()) {
        let (spins, polling) = match self.is_crowded {
            true => (1, CROWDED_POLLING),
            false => (SPINS, POLLING),
        };
        let mut start = None;
        loop {
            for _ in 0..spins {
                if has_arrived() {
                    return;
                }
                std::hint::spin_loop();
            }
            let now = Instant::now();
            if self.wary.get() > 0 || now - *start.get_or_insert(now) > polling {
                break;
            }
            std::thread::yield_now();
            if !self.is_crowded && now.elapsed() > LOST_TURN {
                self.note_loss();
            }
        }
        sleep();
        self.wary.set(self.wary.get().saturating_sub(1));
        if self.wary.get() == 0 && !self.is_crowded {
            self.home.into_iter().for_each(move_to);
        }
    }

    #[cold]
    fn note_loss(&self) {
        let (now, count) = (Instant::now(), preemptions());
        if let Some((then, earlier)) = self.last_loss.replace(Some((now, count)))
            && now - then < BUSY
            && (count.is_none() || count != earlier)
        {
            self.wary.set(WARY_WAITS);
        }
    }
}
