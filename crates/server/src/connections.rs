//! gRPC connections. Anyone can open one, so those that have made no member's call are limited, and
//! the oldest makes way for the newest. A crowd then pushes out only its own.

use std::collections::VecDeque;
use std::io::{self, IoSlice};
use std::net::{IpAddr, Ipv6Addr};
use std::pin::Pin;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Weak};
use std::task::{Context, Poll};

use futures::task::AtomicWaker;
use futures::{Stream, TryStreamExt};
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::{TcpListener, TcpStream};
use tonic::transport::server::{Connected, TcpIncoming, TlsConnectInfo};

/// A hold on the connection that a call came by.
#[derive(Default)]
pub(crate) struct Line {
    peer: Option<IpAddr>,
    is_trusted: AtomicBool,
    is_cut: AtomicBool,
    task: AtomicWaker,
}

impl Line {
    pub(crate) fn of(extensions: &http::Extensions) -> Option<&Arc<Self>> {
        extensions.get().or_else(|| extensions.get().map(TlsConnectInfo::get_ref))
    }

    pub(crate) fn trust(&self) {
        self.is_trusted.store(true, SeqCst);
    }

    pub(crate) fn cut_unless_trusted(&self) {
        self.is_cut.fetch_or(!self.is_trusted.load(SeqCst), SeqCst);
        self.task.wake();
    }

    fn check(&self) -> io::Result<()> {
        if self.is_cut.load(SeqCst) { Err(io::ErrorKind::ConnectionAborted.into()) } else { Ok(()) }
    }
}

/// What to count a visitor from `address` by. One subscriber has a whole /64 of IPv6.
pub fn subscriber(address: IpAddr) -> IpAddr {
    match address.to_canonical() {
        IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
        address => address,
    }
}

/// The same for whoever made a call.
pub fn subscriber_of<T>(request: &tonic::Request<T>) -> Option<IpAddr> {
    Line::of(request.extensions())?.peer.map(subscriber)
}

pub(crate) struct Connection {
    stream: TcpStream,
    line: Arc<Line>,
}

pub(crate) fn accept(
    listener: TcpListener,
    most_strangers: usize,
) -> impl Stream<Item = io::Result<Connection>> {
    let mut strangers = VecDeque::<Weak<Line>>::new();
    TcpIncoming::from(listener).with_nodelay(Some(true)).map_ok(move |stream| {
        strangers.retain(|line| line.upgrade().is_some_and(|line| !line.is_trusted.load(SeqCst)));
        if strangers.len() >= most_strangers
            && let Some(oldest) = strangers.pop_front().and_then(|line| line.upgrade())
        {
            oldest.cut_unless_trusted();
        }
        let line =
            Arc::new(Line { peer: stream.peer_addr().ok().map(|at| at.ip()), ..Line::default() });
        strangers.push_back(Arc::downgrade(&line));
        Connection { stream, line }
    })
}

impl Connected for Connection {
    type ConnectInfo = Arc<Line>;

    fn connect_info(&self) -> Arc<Line> {
        Arc::clone(&self.line)
    }
}

impl Connection {
    /// The stream, unless the line has been cut. If it is cut later, the task is woken.
    fn live(&mut self, context: &Context<'_>) -> io::Result<Pin<&mut TcpStream>> {
        self.line.task.register(context.waker());
        self.line.check().map(|()| Pin::new(&mut self.stream))
    }
}

impl AsyncRead for Connection {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        self.live(context)?.poll_read(context, buffer)
    }
}

impl AsyncWrite for Connection {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.live(context)?.poll_write(context, bytes)
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        slices: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        self.live(context)?.poll_write_vectored(context, slices)
    }

    fn is_write_vectored(&self) -> bool {
        self.stream.is_write_vectored()
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(context)
    }
}
