//! A process's room for calls in flight. Each kind of caller has its own, so that those whom anyone
//! can become never take a bidder's.

use std::collections::HashMap;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use clearband_api::status::over_limit;
use clearband_store::bidders::BidderState;
use clearband_store::keys::Caller;
use tokio::sync::Semaphore;
use tonic::Status;

/// How long a member waits for room. A stranger never does, since waiting takes memory too.
const WAITING_TIME: Duration = Duration::from_secs(30);
/// With this many shares, those not in use are dropped.
const SHARES_KEPT: usize = 4096;

/// Who a call is charged to.
#[derive(Clone, Copy)]
pub(super) enum Payer<'a> {
    /// Health checks and reflection.
    Probe,
    /// A caller with no key.
    Public,
    /// A bidder that is not approved.
    Applicant(&'a str),
    /// An approved bidder, or the family of a regulator's or an auditor's key.
    Member(&'a str),
}

impl<'a> Payer<'a> {
    pub(super) fn of(caller: &'a Caller) -> Self {
        match &caller.bidder {
            Some(bidder) if bidder.state != BidderState::Approved => Self::Applicant(&bidder.id),
            Some(bidder) => Self::Member(&bidder.id),
            None => Self::Member(&caller.key.family),
        }
    }

    pub(super) fn is_member(self) -> bool {
        matches!(self, Self::Member(_))
    }
}

#[derive(Clone, Copy)]
struct Capacity {
    calls: usize,
    mib: usize,
}

const PROBES: Capacity = Capacity { calls: 256, mib: 4 };
const PUBLIC: Capacity = Capacity { calls: 512, mib: 64 };
const APPLICANTS: Capacity = Capacity { calls: 512, mib: 64 };
const ONE_APPLICANT: Capacity = Capacity { calls: 32, mib: 16 };
const MEMBERS: Capacity = Capacity { calls: 16_384, mib: 512 };
const ONE_MEMBER: Capacity = Capacity { calls: 1024, mib: 192 };

/// Calls and bytes are counted apart, so that large calls never leave a single bid without room.
struct Room {
    calls: Semaphore,
    bytes: Semaphore,
    capacity: Capacity,
    whose: &'static str,
}

impl Room {
    fn new(capacity: Capacity, whose: &'static str) -> Arc<Self> {
        let (calls, bytes) = (Semaphore::new(capacity.calls), Semaphore::new(capacity.mib << 20));
        Arc::new(Self { calls, bytes, capacity, whose })
    }

    fn full(&self) -> Status {
        let Self { capacity: Capacity { calls, mib }, whose, .. } = self;
        over_limit(format!("over the limit of {calls} calls or {mib} MiB in flight for {whose}"))
    }
}

type Shares = Mutex<HashMap<String, Arc<Room>>>;

pub(super) struct Budget {
    probes: Arc<Room>,
    public: Arc<Room>,
    applicants: (Arc<Room>, Shares),
    members: (Arc<Room>, Shares),
}

impl Default for Budget {
    fn default() -> Self {
        Self {
            probes: Room::new(PROBES, "health checks and reflection"),
            public: Room::new(PUBLIC, "all callers with no key"),
            applicants: (
                Room::new(APPLICANTS, "all bidders who are not approved"),
                Shares::default(),
            ),
            members: (Room::new(MEMBERS, "this replica"), Shares::default()),
        }
    }
}

impl Budget {
    /// Takes room for one call and its answer: first from the payer's share, then from its kind's.
    pub(super) async fn admit(
        &self,
        payer: Payer<'_>,
        answer_bytes: usize,
    ) -> Result<Ticket, Status> {
        let (own, common) = match payer {
            Payer::Probe => (None, &self.probes),
            Payer::Public => (None, &self.public),
            Payer::Applicant(name) => {
                (Some(share(&self.applicants.1, name, ONE_APPLICANT)), &self.applicants.0)
            }
            Payer::Member(name) => {
                (Some(share(&self.members.1, name, ONE_MEMBER)), &self.members.0)
            }
        };
        let mut claims = Vec::with_capacity(2);
        for room in own.into_iter().chain([Arc::clone(common)]) {
            claims.push(Claim::new(room, answer_bytes as u32, payer.is_member()).await?);
        }
        Ok(Ticket(claims))
    }
}

fn share(shares: &Shares, name: &str, capacity: Capacity) -> Arc<Room> {
    let mut shares = shares.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(room) = shares.get(name) {
        return Arc::clone(room);
    }
    if shares.len() >= SHARES_KEPT {
        shares.retain(|_, room| Arc::strong_count(room) > 1);
    }
    Arc::clone(shares.entry(name.to_owned()).or_insert(Room::new(capacity, "one caller")))
}

/// The room that one call holds, until it is dropped.
pub(super) struct Ticket(Vec<Claim>);

impl Ticket {
    /// Takes room for a message that has been announced.
    pub(super) fn grow(&self, bytes: u32) -> Result<(), Status> {
        self.0.iter().try_for_each(|Claim { room, bytes: held }| {
            room.bytes.try_acquire_many(bytes).map_err(|_| room.full())?.forget();
            held.fetch_add(bytes, Relaxed);
            Ok(())
        })
    }
}

/// One call and some bytes of one room.
struct Claim {
    room: Arc<Room>,
    bytes: AtomicU32,
}

impl Claim {
    async fn new(room: Arc<Room>, bytes: u32, may_wait: bool) -> Result<Self, Status> {
        let at_once = || room.calls.try_acquire().ok().zip(room.bytes.try_acquire_many(bytes).ok());
        let in_time = async {
            room.calls.acquire().await.ok().zip(room.bytes.acquire_many(bytes).await.ok())
        };
        let taken = match at_once() {
            None if may_wait => tokio::time::timeout(WAITING_TIME, in_time).await.ok().flatten(),
            taken => taken,
        };
        let (call, answer) = taken.ok_or_else(|| room.full())?;
        call.forget();
        answer.forget();
        Ok(Self { room: Arc::clone(&room), bytes: bytes.into() })
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        self.room.calls.add_permits(1);
        self.room.bytes.add_permits(*self.bytes.get_mut() as usize);
    }
}
