//! What a request's headers say of its browser, and what ours forbid that browser to do.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};

use axum::http::request::Parts;
use axum::http::uri::Authority;
use axum::http::{HeaderMap, HeaderValue, Uri, header};
use clearband_server::Peer;

/// The one other site that a page may ask anything of.
#[derive(Clone, clap::Args)]
pub(crate) struct Tiles {
    /// A tile server for maps, as https://host/{z}/{x}/{y}.png. It learns where bidders look [default: none]
    #[arg(long = "map-tiles", env = "CLEARBAND_MAP_TILES", value_name = "URL", value_parser = tile_server)]
    pub(crate) server: Option<TileServer>,
    /// The credit that it asks for, which is shown on each map
    #[arg(long = "map-credit", env = "CLEARBAND_MAP_CREDIT", value_name = "TEXT")]
    pub(crate) credit: Option<String>,
}

#[derive(Clone)]
pub(crate) struct TileServer {
    pub(crate) pattern: String,
    origin: String,
}

fn tile_server(pattern: &str) -> Result<TileServer, &'static str> {
    const ADVICE: &str = "expected a URL such as https://host/{z}/{x}/{y}.png";
    let (origin, path) = pattern.split_at(pattern.match_indices('/').nth(2).ok_or(ADVICE)?.0);
    let is_plain =
        origin.bytes().all(|byte| byte.is_ascii_alphanumeric() || b":/.-".contains(&byte));
    let is_web = ["https://", "http://"].iter().any(|scheme| origin.starts_with(scheme));
    let has_all_parts = ["{z}", "{x}", "{y}"].iter().all(|part| path.contains(part));
    let server = TileServer { pattern: pattern.into(), origin: origin.into() };
    (is_plain && is_web && has_all_parts).then_some(server).ok_or(ADVICE)
}

/// Where a request comes from.
pub(crate) struct Browser {
    pub(crate) address: IpAddr,
    /// Anything but plain HTTP to this machine's own name, where a Secure cookie might be dropped.
    pub(crate) is_secure: bool,
    /// It says that another site made it. The form's token is checked whatever it says.
    pub(crate) is_from_another_site: bool,
    is_beyond_loopback: bool,
}

impl Browser {
    pub(crate) fn of(parts: &Parts, is_behind_proxy: bool) -> Self {
        let last = |name: &str| parts.headers.get_all(name).iter().next_back()?.to_str().ok();
        let (peer, host) = (parts.extensions.get::<Peer>(), last("host").unwrap_or_default());
        let address = is_behind_proxy.then(|| forwarded_for(&parts.headers)).flatten();
        let is_own_origin = |origin: &str| {
            origin.parse::<Uri>().is_ok_and(|uri| uri.authority().is_some_and(|at| at == host))
        };
        let is_beyond_loopback = !is_loopback(host);
        Self {
            address: address
                .or(peer.map(|peer| peer.address.ip()))
                .unwrap_or(Ipv4Addr::UNSPECIFIED.into()),
            is_secure: is_behind_proxy
                || is_beyond_loopback
                || peer.is_some_and(|peer| peer.is_encrypted),
            is_from_another_site: match last("sec-fetch-site") {
                Some(site) => !["same-origin", "none"].contains(&site),
                None => last("origin").is_some_and(|origin| !is_own_origin(origin)),
            },
            is_beyond_loopback,
        }
    }
}

/// The visitor's address, as the proxy gives it. Only the last hop is the proxy's own word: the
/// visitor may have written anything before it, even bytes that are not text.
fn forwarded_for(headers: &HeaderMap) -> Option<IpAddr> {
    let last_hop = |name: &str| {
        let line = headers.get_all(name).iter().next_back()?.as_bytes();
        str::from_utf8(line.rsplit(|&byte| byte == b',').next()?).ok()
    };
    if headers.contains_key("x-forwarded-for") {
        return address_in(last_hop("x-forwarded-for")?);
    }
    let mut pairs = last_hop("forwarded")?.split(';').filter_map(|pair| pair.split_once('='));
    address_in(pairs.find(|(name, _)| name.trim().eq_ignore_ascii_case("for"))?.1)
}

/// Reads an address with or without a port, brackets and quotes.
fn address_in(hop: &str) -> Option<IpAddr> {
    let hop = hop.trim().trim_matches('"');
    let with_port = hop.parse::<SocketAddr>().map(|address| address.ip());
    let address = with_port.or_else(|_| hop.trim_matches(['[', ']']).parse());
    address.ok().map(|address| address.to_canonical())
}

fn is_loopback(host: &str) -> bool {
    let Ok(authority) = host.parse::<Authority>() else { return false };
    let name = authority.host().trim_matches(['[', ']']);
    name == "localhost" || name.parse().is_ok_and(|address: IpAddr| address.is_loopback())
}

/// No script or style but our own, no frame around us, and no copy in any cache.
pub(crate) fn protect(headers: &mut HeaderMap, tiles: &Tiles, browser: &Browser) {
    let tiles = tiles.server.as_ref().map_or("", |server| &server.origin);
    let policy = format!(
        "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; \
         form-action 'self'; base-uri 'none'; frame-ancestors 'none'; img-src data: {tiles}"
    );
    let mut set =
        |name, value: &str| headers.extend(HeaderValue::from_str(value).map(|v| (name, v)));
    set(header::CONTENT_SECURITY_POLICY, policy.trim_end());
    set(header::X_FRAME_OPTIONS, "DENY");
    set(header::X_CONTENT_TYPE_OPTIONS, "nosniff");
    set(header::REFERRER_POLICY, "strict-origin");
    set(header::CACHE_CONTROL, "no-store");
    if browser.is_beyond_loopback {
        set(header::STRICT_TRANSPORT_SECURITY, "max-age=31536000");
    }
}
