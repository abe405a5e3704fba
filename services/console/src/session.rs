//! Cookies. A session is wholly in its cookie, encrypted, so any replica can serve it.

use std::time::Duration;

use anyhow::{Result, ensure};
use axum::http::{HeaderMap, HeaderValue, header};
use chrono::Utc;
use chrono_tz::Tz;
use clearband_api::v1;
use clearband_record::Digest;
use cookie::{Cookie, CookieJar, Key, SameSite};
use serde::{Deserialize, Serialize};

const SESSION: &str = "clearband-session";
/// What the next page says of the change just made.
const NOTICE: &str = "clearband-notice";
const ZONE: &str = "clearband-zone";
const MIN_SECRET_BYTES: usize = 32;
/// A browser drops a cookie of over 4 KiB.
const MAX_NOTICE_BYTES: usize = 1500;

/// One browser's dealings with us, signed in or not.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Session {
    pub(crate) holder: Option<Holder>,
    /// Every form repeats this, which no other site can know.
    pub(crate) token: String,
    /// Where the visitor was going when it asked for a link.
    #[serde(default)]
    pub(crate) next: String,
    /// In Unix seconds. The cookie's own age is only the browser's to enforce.
    expires: i64,
}

/// Whoever is signed in. The role only chooses what to offer; the key is what the services judge.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Holder {
    pub(crate) key: String,
    pub(crate) key_id: String,
    pub(crate) role: v1::Role,
    /// Empty unless the role is a bidder's.
    pub(crate) bidder: String,
    /// The person whose session the key is, if it is one.
    #[serde(default)]
    pub(crate) person: Option<String>,
}

impl Holder {
    /// The holder of `key`, whose secret must be filled in.
    pub(crate) fn of(key: v1::Key) -> Self {
        Self { role: key.role(), key: key.secret, key_id: key.id, bidder: key.bidder, person: None }
    }

    pub(crate) fn is_person(&self) -> bool {
        self.person.is_some()
    }

    /// What limits are counted by: a bidder can make itself more keys, but not more names.
    pub(crate) fn account(&self) -> String {
        if self.bidder.is_empty() {
            format!("key {}", self.person.as_ref().unwrap_or(&self.key_id))
        } else {
            format!("bidder {}", self.bidder)
        }
    }
}

/// Encrypts what the browser keeps for us.
pub(crate) struct Vault {
    key: Key,
    pub(crate) lifetime: Duration,
}

impl Vault {
    pub(crate) fn new(secret: &str, lifetime: Duration) -> Result<Self> {
        let secret = secret.trim().as_bytes();
        ensure!(
            secret.len() >= MIN_SECRET_BYTES,
            "--session-secret needs at least {MIN_SECRET_BYTES} characters"
        );
        Ok(Self { key: Key::derive_from(secret), lifetime })
    }

    /// A new session, with a new token.
    pub(crate) fn begin(&self, holder: Option<Holder>) -> Session {
        let expires = (Utc::now() + self.lifetime).timestamp();
        Session { holder, token: Digest::random().to_string(), next: String::new(), expires }
    }

    /// `text`, encrypted so that it opens only for the same `purpose`.
    pub(crate) fn seal(&self, purpose: &'static str, text: &str) -> String {
        let mut jar = CookieJar::new();
        jar.private_mut(&self.key).add((purpose, text.to_owned()));
        jar.get(purpose).map(|sealed| sealed.value().to_owned()).unwrap_or_default()
    }

    pub(crate) fn unseal(&self, purpose: &'static str, sealed: &str) -> Option<String> {
        let opened =
            CookieJar::new().private(&self.key).decrypt(Cookie::new(purpose, sealed.to_owned()));
        opened.map(|cookie| cookie.value().to_owned())
    }

    /// The cookies among `headers`.
    pub(crate) fn open(&self, headers: &HeaderMap, is_secure: bool) -> Jar<'_> {
        let mut cookies = CookieJar::new();
        let lines = headers.get_all(header::COOKIE).iter().filter_map(|line| line.to_str().ok());
        for cookie in lines.flat_map(Cookie::split_parse).flatten() {
            cookies.add_original(cookie.into_owned());
        }
        Jar { vault: self, cookies, is_secure }
    }
}

/// One request's cookies, and the changes to them.
pub(crate) struct Jar<'a> {
    vault: &'a Vault,
    cookies: CookieJar,
    is_secure: bool,
}

impl Jar<'_> {
    /// The browser's session, or a new one if that is missing, altered or over.
    pub(crate) fn session(&self) -> Session {
        self.live_session().unwrap_or_else(|| self.vault.begin(None))
    }

    /// Whether the browser sent a session's cookie, even one that is no longer valid.
    pub(crate) fn has_session(&self) -> bool {
        self.cookies.get(&self.name(SESSION)).is_some()
    }

    fn live_session(&self) -> Option<Session> {
        let session: Session = serde_json::from_str(&self.unsealed(SESSION)?).ok()?;
        (Utc::now().timestamp() < session.expires).then_some(session)
    }

    /// Gives the browser `session` unless it has one.
    pub(crate) fn keep_session(&mut self, session: &Session) {
        if self.live_session().is_none() {
            self.replace_session(session);
        }
    }

    pub(crate) fn replace_session(&mut self, session: &Session) {
        let json = serde_json::to_string(session).unwrap_or_default();
        self.set(SESSION, self.vault.seal(SESSION, &json), self.vault.lifetime);
    }

    pub(crate) fn leave_notice(&mut self, notice: &str) {
        let short = &notice[..notice.floor_char_boundary(MAX_NOTICE_BYTES)];
        self.set(NOTICE, self.vault.seal(NOTICE, short), Duration::from_secs(60));
    }

    pub(crate) fn take_notice(&mut self) -> Option<String> {
        let notice = self.unsealed(NOTICE)?;
        self.set(NOTICE, String::new(), Duration::ZERO);
        Some(notice)
    }

    pub(crate) fn zone(&self) -> Option<Tz> {
        self.cookies.get(&self.name(ZONE))?.value().parse().ok()
    }

    pub(crate) fn replace_zone(&mut self, zone: Tz) {
        self.set(ZONE, zone.name().into(), Duration::from_secs(365 * 86_400));
    }

    pub(crate) fn write(&self, headers: &mut HeaderMap) {
        for line in self.cookies.delta().flat_map(|one| HeaderValue::try_from(one.to_string())) {
            headers.append(header::SET_COOKIE, line);
        }
    }

    fn unsealed(&self, name: &'static str) -> Option<String> {
        self.vault.unseal(name, self.cookies.get(&self.name(name))?.value())
    }

    /// The prefix stops a sibling domain, or a page in plain HTTP, from planting a cookie.
    fn name(&self, name: &str) -> String {
        format!("{}{name}", if self.is_secure { "__Host-" } else { "" })
    }

    fn set(&mut self, name: &str, value: String, age: Duration) {
        let cookie = Cookie::build((self.name(name), value))
            .path("/")
            .http_only(true)
            .same_site(SameSite::Lax)
            .secure(self.is_secure)
            .max_age(age.try_into().unwrap_or_default());
        self.cookies.add(cookie);
    }
}
