//! Sends what is in the queue of letters. Every replica does, and each letter is taken by one.

mod carrier;
mod text;

use std::path::PathBuf;
use std::sync::LazyLock;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use chrono_tz::Tz;
use clearband_api::v1;
use clearband_store::letters::{self, Outgoing};
use clearband_store::{Db, links};
use lettre::message::Mailbox;
use prometheus::{Gauge, register_gauge};
use tokio::time::sleep;
use url::Url;

use self::carrier::{Carrier, Undelivered};
use self::text::Writer;

const LOOK_EVERY: Duration = Duration::from_millis(250);
const CHORES_EVERY: Duration = Duration::from_secs(5);
/// If a replica dies with a letter in hand, another sends it after this.
const IN_HAND_S: f64 = 120.0;

static LONGEST_WAIT: LazyLock<Gauge> = LazyLock::new(|| {
    register_gauge!(
        "clearband_oldest_letter_seconds",
        "How long the oldest unsent letter has waited"
    )
    .expect("a new metric")
});

/// Where letters go. With neither a server nor a folder there is no mail, and there are no people.
#[derive(clap::Args)]
pub(crate) struct Flags {
    /// The mail server, as smtp://user:password@host:587 or smtps://…. Beyond loopback it must have TLS
    #[arg(long, env = "CLEARBAND_SMTP_URL", hide_env_values = true, value_name = "URL")]
    smtp_url: Option<String>,
    /// With no mail server, keep each letter as a file here. The files hold links that sign in
    #[arg(long, env = "CLEARBAND_MAIL_FOLDER", value_name = "DIR")]
    mail_folder: Option<PathBuf>,
    /// Whom letters are from [default: Clearband <clearband@ the console's host>]
    #[arg(long, env = "CLEARBAND_MAIL_FROM", value_name = "ADDRESS")]
    mail_from: Option<String>,
    /// The console's address, as people reach it. Every link in a letter begins with it
    #[arg(long, env = "CLEARBAND_CONSOLE_URL", value_name = "URL")]
    console_url: Option<String>,
    /// The IANA zone that letters give times in
    #[arg(long, env = "CLEARBAND_TIME_ZONE", value_name = "ZONE", default_value = "UTC")]
    time_zone: Tz,
}

pub(crate) struct Mail {
    carrier: Carrier,
    writer: Writer,
}

impl Mail {
    /// A setting that is empty is one that is not given, as a deployment's files leave it.
    pub(crate) fn new(flags: Flags, allow_plaintext: bool) -> Result<Option<Self>> {
        LONGEST_WAIT.set(0.0);
        let given = |text: Option<String>| text.filter(|text| !text.is_empty());
        let console = given(flags.console_url).map(|text| console_url(&text)).transpose()?;
        let console = console.context("mail needs --console-url, which its links begin with");
        let (console, carrier) = match (given(flags.smtp_url), flags.mail_folder) {
            (None, None) => return Ok(None),
            (None, Some(folder)) => (console?, Carrier::folder(folder)?),
            (Some(url), _) => {
                let console = console?;
                let from = sender(given(flags.mail_from), &console)?;
                (console, Carrier::server(&url, from, allow_plaintext)?)
            }
        };
        let console = console.as_str().trim_end_matches('/').to_owned();
        Ok(Some(Self { carrier, writer: Writer { console, zone: flags.time_zone } }))
    }

    pub(crate) fn describe(&self) -> v1::DescribeMailResponse {
        let is_kept_in_a_folder = matches!(self.carrier, Carrier::Folder(_));
        v1::DescribeMailResponse { has_mail: true, is_kept_in_a_folder }
    }

    /// Sends letters for ever.
    pub(crate) async fn run(self, db: &Db) {
        let sending = async {
            loop {
                match self.send_next(db).await {
                    Ok(true) => {}
                    Ok(false) => sleep(LOOK_EVERY).await,
                    Err(error) => {
                        tracing::warn!(%error, "cannot read the queue of letters");
                        sleep(CHORES_EVERY).await;
                    }
                }
            }
        };
        let chores = async {
            loop {
                if let Err(error) = do_chores(db).await {
                    tracing::warn!(%error, "cannot queue reminders");
                }
                sleep(CHORES_EVERY).await;
            }
        };
        tokio::join!(sending, chores);
    }

    /// Gives whether a letter was sent.
    async fn send_next(&self, db: &Db) -> clearband_store::Result<bool> {
        let Some(outgoing) = letters::take(db, IN_HAND_S).await? else { return Ok(false) };
        let token = match outgoing.letter.has_link() {
            true => links::make(db, &outgoing.to.id).await?,
            false => String::new(),
        };
        let Outgoing { id, attempts, .. } = outgoing;
        match self.carrier.deliver(&outgoing, self.writer.write(&outgoing, &token)).await {
            Ok(()) => letters::sent(db, id).await.map(|()| true),
            Err(Undelivered { cause, is_refusal }) => {
                tracing::warn!(
                    letter = id,
                    attempts,
                    cause,
                    "a letter could not be sent, and will be tried again"
                );
                let longest_s = if is_refusal { 3600.0 } else { 30.0 };
                letters::put_off(db, id, f64::from(attempts).exp2().min(longest_s))
                    .await
                    .map(|()| false)
            }
        }
    }
}

async fn do_chores(db: &Db) -> clearband_store::Result<()> {
    letters::remind(db).await?;
    links::tidy(db).await?;
    if let count @ 1.. = letters::tidy(db).await? {
        tracing::error!(count, "gave up on letters that could not be sent for a week");
    }
    LONGEST_WAIT.set(letters::longest_wait_s(db).await?);
    Ok(())
}

fn console_url(text: &str) -> Result<Url> {
    let url = Url::parse(text).context("--console-url is not a URL")?;
    let is_bare = url.path() == "/" && url.query().is_none() && url.fragment().is_none();
    ensure!(
        is_bare && ["http", "https"].contains(&url.scheme()),
        "--console-url must be like https://spectrum.example"
    );
    Ok(url)
}

fn sender(given: Option<String>, console: &Url) -> Result<Mailbox> {
    let usual = || format!("Clearband <clearband@{}>", console.domain().unwrap_or("localhost"));
    given.unwrap_or_else(usual).parse().context("--mail-from is not an address")
}
