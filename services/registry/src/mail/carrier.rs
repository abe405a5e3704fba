//! Takes a letter to a mail server, or for a trial to a folder.

use std::fs::{DirBuilder, OpenOptions};
use std::io::Write;
use std::net::IpAddr;
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, anyhow, ensure};
use clearband_store::letters::Outgoing;
use lettre::message::Mailbox;
use lettre::message::header::{ContentType, HeaderName, HeaderValue};
use lettre::{AsyncSmtpTransport, AsyncTransport, Message, Tokio1Executor};
use url::Url;

use super::text::Text;

/// For the whole of one letter's talk with the server.
const PATIENCE: Duration = Duration::from_secs(30);

pub(super) enum Carrier {
    Server { transport: Box<AsyncSmtpTransport<Tokio1Executor>>, from: Mailbox },
    Folder(PathBuf),
}

pub(super) struct Undelivered {
    /// For the log. A server's own words are left out, since they may quote the letter.
    pub(super) cause: String,
    /// The server was there, and said no.
    pub(super) is_refusal: bool,
}

impl Undelivered {
    fn because(cause: impl ToString) -> Self {
        Self { cause: cause.to_string(), is_refusal: false }
    }
}

impl Carrier {
    /// No error repeats `url`, which may hold a password.
    pub(super) fn server(url: &str, from: Mailbox, allow_plaintext: bool) -> Result<Self> {
        let builder =
            AsyncSmtpTransport::<Tokio1Executor>::from_url(secured(url, allow_plaintext)?.as_str());
        let builder = builder
            .map_err(|_| anyhow!("--smtp-url must be like smtp://user:password@host:587"))?;
        Ok(Self::Server { transport: Box::new(builder.build()), from })
    }

    pub(super) fn folder(folder: PathBuf) -> Result<Self> {
        let made = DirBuilder::new().recursive(true).mode(0o700).create(&folder);
        made.with_context(|| format!("cannot make {}", folder.display()))?;
        Ok(Self::Folder(folder))
    }

    pub(super) async fn deliver(&self, outgoing: &Outgoing, text: Text) -> Result<(), Undelivered> {
        let (transport, from) = match self {
            Self::Folder(folder) => {
                return keep(folder, outgoing, &text).map_err(Undelivered::because);
            }
            Self::Server { transport, from } => (transport, from),
        };
        let message = message(from, outgoing, text).map_err(Undelivered::because)?;
        let sent = tokio::time::timeout(PATIENCE, transport.send(message)).await;
        sent.map_err(|_| Undelivered::because("the server did not answer in time"))?
            .map(drop)
            .map_err(|error| match error.status() {
                Some(code) => Undelivered {
                    cause: format!("the server answered {code}"),
                    is_refusal: error.is_permanent(),
                },
                None => Undelivered::because(error),
            })
    }
}

/// `text`, which beyond loopback is made to insist on STARTTLS unless it has TLS from the start.
/// Where plain text is allowed, it still takes TLS if the server offers it.
fn secured(text: &str, allow_plaintext: bool) -> Result<Url> {
    let mut url = Url::parse(text).context("--smtp-url is not a URL")?;
    ensure!(
        ["smtp", "smtps"].contains(&url.scheme()),
        "--smtp-url must begin with smtp:// or smtps://"
    );
    let host = url.host_str().unwrap_or_default().trim_matches(['[', ']']);
    let is_loopback =
        host == "localhost" || host.parse().is_ok_and(|address: IpAddr| address.is_loopback());
    if url.scheme() == "smtp" && !is_loopback {
        if !allow_plaintext {
            url.set_query(Some("tls=required"));
        } else if url.query().is_none() {
            url.set_query(Some("tls=opportunistic"));
        }
    }
    Ok(url)
}

/// A letter that is sent twice has one id, so that a reader's program can drop the repeat.
fn message(
    from: &Mailbox,
    Outgoing { id, queued_at, to, .. }: &Outgoing,
    text: Text,
) -> Result<Message> {
    let name = Some(as_header(&to.name)).filter(|name| !name.is_empty());
    let automatic =
        HeaderValue::new(HeaderName::new_from_ascii_str("Auto-Submitted"), "auto-generated".into());
    let message = Message::builder()
        .message_id(Some(format!(
            "<{id}.{}@{}>",
            queued_at.timestamp_micros(),
            from.email.domain()
        )))
        .from(from.clone())
        .to(Mailbox::new(name, to.email.parse()?))
        .subject(as_header(&text.subject))
        .raw_header(automatic)
        .header(ContentType::TEXT_PLAIN);
    Ok(message.body(text.body)?)
}

/// A reader's program would decode `=?utf-8?q?=0A?=` in a name, and lettre passes that on as it is.
fn as_header(text: &str) -> String {
    text.replace("=?", "= ?")
}

/// As plain text, which any editor shows with its link whole.
fn keep(folder: &Path, outgoing: &Outgoing, Text { subject, body }: &Text) -> std::io::Result<()> {
    let path = folder.join(format!("letter-{:06}.txt", outgoing.id));
    let mut file =
        OpenOptions::new().write(true).create(true).truncate(true).mode(0o600).open(path)?;
    file.write_all(format!("To: {}\nSubject: {subject}\n\n{body}", outgoing.to.email).as_bytes())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_loopback_or_the_operators_word_lets_mail_go_without_tls() {
        let query = |url, allow_plaintext| {
            secured(url, allow_plaintext).unwrap().query().map(str::to_owned)
        };
        for url in [
            "smtp://mail.example",
            "smtp://u:p@192.0.2.1:25?tls=opportunistic",
            "smtp://localhost.example",
        ] {
            assert_eq!(query(url, false).as_deref(), Some("tls=required"), "{url}");
        }
        for url in
            ["smtp://127.0.0.1:2525", "smtp://[::1]", "smtp://localhost", "smtps://mail.example"]
        {
            assert_eq!(query(url, false), None, "{url}");
        }
        assert_eq!(query("smtp://mail.example", true).as_deref(), Some("tls=opportunistic"));
        assert!(secured("http://mail.example", false).is_err());
    }
}
