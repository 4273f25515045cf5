//! Runs steps that exchange mail, either on every worker or on the first thread for all.

use copar_transport::{Elsewhere, Link};

/// The workers that one thread drives. A message must not depend on who sent it.
pub struct Crew<'a, 'm, 'l, W> {
    members: &'a mut [&'m mut W],
    /// `None` if the members are all workers.
    link: Option<&'a mut Link<'l>>,
    /// With a link by sender, and else by receiver.
    received: Vec<Vec<u8>>,
    /// By receiver.
    sent: Vec<Vec<u8>>,
}

type Job<'a, W, const N: usize> = dyn FnMut(&mut Crew<W>) -> Result<[u64; N], Elsewhere> + 'a;

/// Runs `job`, on the first thread alone if it `is_solo`. All workers get what it returns.
///
/// # Safety
/// Every worker must make this call at the same exchange, with the same type and `is_solo`.
pub unsafe fn work<W: Send, const N: usize>(
    is_solo: bool,
    member: &mut W,
    link: &mut Link,
    job: &mut Job<W, N>,
) -> Result<[u64; N], Elsewhere> {
    let workers = link.workers();
    let mut run = |members: &mut [&mut W], link: Option<&mut Link>| {
        job(&mut Crew {
            members,
            link,
            received: vec![Vec::new(); workers],
            sent: vec![Vec::new(); workers],
        })
    };
    if !is_solo {
        return run(&mut [member], Some(link));
    }
    let alone = |members: &mut [&mut W]| run(members, None).expect("only an exchange can fail");
    // SAFETY: the caller promises that all workers are here.
    unsafe { link.lend(member, alone) }
}

impl<W> Crew<'_, '_, '_, W> {
    /// Calls `step` with each member, the messages of the last step and the mail to fill. Returns
    /// the sum of what all workers return.
    #[inline]
    pub fn step(
        &mut self,
        mut step: impl FnMut(&mut W, &[Vec<u8>], &mut [Vec<u8>]) -> u64,
    ) -> Result<u64, Elsewhere> {
        let mut sum = 0;
        for (index, member) in self.members.iter_mut().enumerate() {
            let received = match self.link {
                Some(_) => &self.received[..],
                None => &self.received[index..=index],
            };
            sum += step(member, received, &mut self.sent);
        }
        if let Some(link) = &mut self.link {
            std::mem::swap(&mut link.mail, &mut self.sent);
            let exchanged = link.exchange([sum]);
            std::mem::swap(&mut link.mail, &mut self.sent);
            [sum] = exchanged?;
        }
        std::mem::swap(&mut self.received, &mut self.sent);
        self.sent.iter_mut().for_each(Vec::clear);
        Ok(sum)
    }

    /// Hands each member the messages of the last step.
    pub fn deliver(&mut self, hear: fn(&mut W, &[Vec<u8>])) {
        match self.link {
            Some(_) => hear(self.members[0], &self.received),
            None => (self.members.iter_mut().zip(self.received.chunks(1)))
                .for_each(|(member, received)| hear(member, received)),
        }
    }
}
