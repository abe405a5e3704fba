//! Opens a TCP connection to the database, by whichever of its addresses works.

use std::io;
use std::net::SocketAddr;
use std::time::Duration;

use futures::future::select_ok;
use tokio::net::TcpStream;
use tokio::sync::watch;
use tokio::time::{sleep, timeout};

/// How long a name server may take before the addresses that it last gave are used.
const LOOKUP_TIME: Duration = Duration::from_secs(2);
/// How long each address may take.
const CONNECT_TIME: Duration = Duration::from_secs(3);
/// How long an address has to itself before the next is tried beside it, as in RFC 8305.
const HEAD_START: Duration = Duration::from_millis(250);

/// Remembers a host's addresses from one connection to the next.
#[derive(Clone, Default)]
pub(crate) struct Dialler {
    last_known: watch::Sender<Vec<SocketAddr>>,
}

impl Dialler {
    /// Looks the name up each time, since a failover may have moved it.
    pub(crate) async fn connect(&self, host_and_port: (String, u16)) -> io::Result<TcpStream> {
        self.connect_by(async { Ok(tokio::net::lookup_host(host_and_port).await?.collect()) }).await
    }

    async fn connect_by(&self, lookup: impl Lookup) -> io::Result<TcpStream> {
        let attempt = |(address, turn): (SocketAddr, u32)| {
            Box::pin(async move {
                if turn > 0 {
                    sleep(HEAD_START * turn).await;
                }
                timeout(CONNECT_TIME, TcpStream::connect(address)).await?
            })
        };
        let addresses = self.addresses(lookup).await?;
        if addresses.is_empty() {
            return Err(io::Error::other("its name has no address"));
        }
        Ok(select_ok(addresses.into_iter().zip(0..).map(attempt)).await?.0)
    }

    /// What `lookup` finds, or if that fails or is slow, what the last one found.
    async fn addresses(&self, lookup: impl Lookup) -> io::Result<Vec<SocketAddr>> {
        let last_known = self.last_known.clone();
        // A task of its own, so that an answer which comes too late serves the next connection.
        let answer = tokio::spawn(async move {
            lookup.await.inspect(|found| drop(last_known.send_replace(found.clone())))
        });
        if self.last_known.borrow().is_empty() {
            return answer.await?;
        }
        if !matches!(timeout(LOOKUP_TIME, answer).await, Ok(Ok(Ok(_)))) {
            tracing::warn!("cannot look up the database's name, so using its last addresses");
        }
        Ok(self.last_known.borrow().clone())
    }
}

/// A question to the name server.
trait Lookup: Future<Output = io::Result<Vec<SocketAddr>>> + Send + 'static {}

impl<F: Future<Output = io::Result<Vec<SocketAddr>>> + Send + 'static> Lookup for F {}

#[cfg(test)]
mod tests {
    use tokio::net::{TcpListener, TcpSocket};

    use super::*;

    async fn healthy() -> (SocketAddr, TcpListener) {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        (listener.local_addr().unwrap(), listener)
    }

    /// A port whose backlog is full, so that the kernel answers nothing, as a dead host does.
    async fn silent() -> (SocketAddr, impl Sized) {
        let socket = TcpSocket::new_v4().unwrap();
        socket.bind("127.0.0.1:0".parse().unwrap()).unwrap();
        let (address, listener) = (socket.local_addr().unwrap(), socket.listen(1).unwrap());
        let mut queued = Vec::new();
        while let Ok(stream) = timeout(HEAD_START, TcpStream::connect(address)).await {
            queued.push(stream.unwrap());
        }
        (address, (listener, queued))
    }

    async fn reached(dialler: &Dialler, lookup: impl Lookup) -> SocketAddr {
        dialler.connect_by(lookup).await.unwrap().peer_addr().unwrap()
    }

    #[tokio::test]
    async fn dead_addresses_do_not_hide_a_healthy_one() {
        let ((dead, _dead), (alive, _alive)) = (silent().await, healthy().await);
        let lookup = async move { Ok(vec![dead, dead, dead, alive]) };
        assert_eq!(reached(&Dialler::default(), lookup).await, alive);
    }

    #[tokio::test]
    async fn a_slow_name_server_takes_no_time_from_the_addresses() {
        let (alive, _alive) = healthy().await;
        let lookup = async move {
            sleep(CONNECT_TIME + HEAD_START).await;
            Ok(vec![alive])
        };
        assert_eq!(reached(&Dialler::default(), lookup).await, alive);
    }

    #[tokio::test]
    async fn the_last_addresses_serve_only_while_the_name_server_is_away() {
        let ((old, _old), (new, _new)) = (healthy().await, healthy().await);
        let dialler = Dialler::default();
        assert_eq!(reached(&dialler, async move { Ok(vec![old]) }).await, old);
        assert_eq!(reached(&dialler, std::future::pending()).await, old);
        assert_eq!(reached(&dialler, async { Err(io::Error::other("no answer")) }).await, old);
        assert_eq!(reached(&dialler, async move { Ok(vec![new]) }).await, new);
    }
}
