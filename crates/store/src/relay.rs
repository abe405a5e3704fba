//! Notices when Postgres has gone silent, as it does in a failover or a partition.
//!
//! sqlx sets no keepalive and has no timeout for a statement, so it would wait for ever. It does not
//! expose its sockets either. So it connects to a relay on loopback, whose sockets are ours. TLS still
//! runs from sqlx to Postgres, and checks the real host's name.

use std::io;
use std::net::Ipv4Addr;
use std::time::Duration;

use socket2::{SockRef, TcpKeepalive};
use sqlx::postgres::PgConnectOptions;
use sqlx::{ConnectOptions, Connection};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::watch;
use tokio::time::{sleep, timeout};

use crate::dial::Dialler;

/// A connection whose other end has acknowledged nothing for this long is dead. A slow statement
/// is not, since Postgres's kernel answers keepalives for it.
pub(crate) const SILENCE: Duration = Duration::from_secs(10);
pub(crate) const KEEPALIVE_EVERY: Duration = Duration::from_secs(2);
const BUFFER_BYTES: usize = 64 << 10;

/// Starts a relay that lasts as long as the runtime, and gives the options that go by way of it.
pub(crate) fn start(direct: PgConnectOptions) -> io::Result<PgConnectOptions> {
    let url = direct.to_url_lossy();
    let address = url.query_pairs().find(|(name, _)| name == "hostaddr");
    let host = address.as_ref().map_or(direct.get_host(), |(_, address)| address);
    let target = (host.trim_matches(['[', ']']).to_owned(), direct.get_port());

    let listener = std::net::TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
    listener.set_nonblocking(true)?;
    let relayed = direct.hostaddr(Ipv4Addr::LOCALHOST).port(listener.local_addr()?.port());
    let (sever, severed) = watch::channel(());
    tokio::spawn(accept(TcpListener::from_std(listener)?, target, severed));
    tokio::spawn(watch_canary(relayed.clone(), sever));
    Ok(relayed)
}

async fn accept(listener: TcpListener, target: (String, u16), severed: watch::Receiver<()>) {
    let dialler = Dialler::default();
    loop {
        let Ok((ours, _)) = listener.accept().await else {
            sleep(KEEPALIVE_EVERY).await;
            continue;
        };
        let (dialler, target, mut severed) = (dialler.clone(), target.clone(), severed.clone());
        severed.mark_unchanged();
        tokio::spawn(async move {
            tokio::select! {
                _ = severed.changed() => {}
                _ = carry(ours, &dialler, target) => {}
            }
        });
    }
}

async fn carry(mut ours: TcpStream, dialler: &Dialler, target: (String, u16)) -> io::Result<()> {
    let connected = dialler.connect(target).await;
    let mut theirs =
        connected.inspect_err(|error| tracing::warn!(%error, "cannot reach the database"))?;
    let socket = SockRef::from(&theirs);
    socket.set_tcp_keepalive(
        &TcpKeepalive::new().with_time(KEEPALIVE_EVERY).with_interval(KEEPALIVE_EVERY),
    )?;
    #[cfg(target_os = "linux")]
    socket.set_tcp_user_timeout(Some(SILENCE))?;
    ours.set_nodelay(true)?;
    theirs.set_nodelay(true)?;
    tokio::io::copy_bidirectional_with_sizes(&mut ours, &mut theirs, BUFFER_BYTES, BUFFER_BYTES)
        .await
        .map(drop)
}

/// A proxy in front of a dead primary answers keepalives itself. What gives it away is an old
/// connection that is silent while a new one works, and then every old one is severed. A Postgres
/// that is only busy is as slow with a new one, so nothing is.
async fn watch_canary(options: PgConnectOptions, sever: watch::Sender<()>) {
    let connect = async || {
        loop {
            match timeout(SILENCE, options.connect()).await {
                Ok(Ok(connection)) => return connection,
                _ => sleep(KEEPALIVE_EVERY).await,
            }
        }
    };
    let mut canary = connect().await;
    loop {
        sleep(KEEPALIVE_EVERY).await;
        let another_answers = async {
            sleep(SILENCE / 2).await;
            connect().await
        };
        tokio::select! {
            biased;
            pinged = canary.ping() => if pinged.is_ok() { continue },
            _ = another_answers => {
                tracing::warn!("the database's old connections are silent, and are being replaced");
                sever.send_replace(());
            }
        }
        canary = connect().await;
    }
}
