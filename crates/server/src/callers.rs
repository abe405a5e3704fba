//! Finds who is behind a key.
//!
//! Every call asks Postgres, so a revocation or a suspension holds at once on every replica. Calls
//! that arrive together share one query.

use std::time::Duration;

use clearband_record::Digest;
use clearband_store::Db;
use clearband_store::keys::{self, Caller};
use tokio::sync::{mpsc, oneshot};
use tonic::{Request, Status};

const LOOKUPS_PER_QUERY: usize = 256;
/// Under load, the pause that lets more calls share the next query.
const GATHER: Duration = Duration::from_micros(100);

/// A caller is told to try again rather than wait longer for Postgres.
const LOOKUP_TIME: Duration = Duration::from_secs(10);

type Lookup = (Digest, oneshot::Sender<Result<Option<Caller>, Status>>);

/// A handle on the task that looks keys up.
#[derive(Debug, Clone)]
pub struct Callers(mpsc::Sender<Lookup>);

impl Callers {
    /// Starts the task, which ends with the last handle.
    pub fn new(db: Db) -> Self {
        let (sender, mut receiver) = mpsc::channel::<Lookup>(LOOKUPS_PER_QUERY);
        tokio::spawn(async move {
            let (db, mut lookups) = (db.routine(), Vec::new());
            while receiver.recv_many(&mut lookups, LOOKUPS_PER_QUERY).await > 0 {
                let hashes: Vec<_> = lookups.iter().map(|(hash, _)| *hash).collect();
                let found = keys::callers(&db, &hashes).await.map_err(Status::from);
                for (hash, answer) in lookups.drain(..) {
                    let caller = |found: &Vec<(Digest, Caller)>| {
                        found.iter().find(|(h, _)| *h == hash).map(|(_, c)| c.clone())
                    };
                    let _ = answer.send(found.as_ref().map(caller).map_err(Status::clone));
                }
                if hashes.len() > 1 {
                    tokio::time::sleep(GATHER).await;
                }
            }
        });
        Self(sender)
    }

    /// The caller whose live key has this hash.
    pub async fn find(&self, hash: Digest) -> Result<Caller, Status> {
        let (answer, answered) = oneshot::channel();
        let asked = async {
            self.0.send((hash, answer)).await.ok()?;
            answered.await.ok()
        };
        let found = tokio::time::timeout(LOOKUP_TIME, asked).await.ok().flatten();
        let caller =
            found.ok_or_else(|| Status::unavailable("keys cannot be checked; try again"))??;
        caller.ok_or_else(|| Status::unauthenticated("the API key is unknown or revoked"))
    }
}

/// A call's caller, as the gate found it, and its message.
pub fn split<T>(request: Request<T>) -> Result<(Caller, T), Status> {
    let (_, mut extensions, message) = request.into_parts();
    Ok((
        extensions.remove().ok_or_else(|| Status::unauthenticated("this call needs an API key"))?,
        message,
    ))
}
