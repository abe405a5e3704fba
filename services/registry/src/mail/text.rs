//! The words of each letter. They are plain text, and a name that a user chose is always in quotes.

use chrono_tz::Tz;
use clearband_market::wall_clock::face;
use clearband_market::{Time, quoted, rfc3339};
use clearband_register::accounts::{Posting, PostingKind};
use clearband_store::keys::Role;
use clearband_store::letters::{LeaseNews, Letter, Outgoing, Reader, RoundNews};
use clearband_store::links::LIFE_MINUTES;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

const RESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_');

pub(super) struct Text {
    pub(super) subject: String,
    pub(super) body: String,
}

pub(super) struct Writer {
    /// The console's address, with no slash at its end.
    pub(super) console: String,
    pub(super) zone: Tz,
}

/// A letter, before its greeting and its footer.
struct Gist {
    subject: String,
    news: String,
    /// Where in the console to go next.
    path: String,
}

fn gist(subject: impl ToString, news: impl ToString, path: impl ToString) -> Gist {
    Gist { subject: subject.to_string(), news: news.to_string(), path: path.to_string() }
}

impl Writer {
    /// `token` is that of the link, for a letter that has one.
    pub(super) fn write(&self, Outgoing { letter, to, .. }: &Outgoing, token: &str) -> Text {
        let (Gist { subject, news, path }, console) = (self.gist(letter, to, token), &self.console);
        let footer = if letter.has_link() {
            format!(
                "The link works once, for {LIFE_MINUTES} minutes. Ask for another at {console}/sign-in\n\
                 Do not pass it on. If you did not expect this letter, ignore it."
            )
        } else {
            format!(
                "You get this as one of the people of {}.\nChoose your letters at {console}/account",
                account(to)
            )
        };
        Text { subject, body: format!("{news}\n\n{console}{path}\n\n{footer}\n") }
    }

    fn gist(&self, letter: &Letter, to: &Reader, token: &str) -> Gist {
        let (account, link) = (account(to), format!("/sign-in/link?code={token}"));
        match letter {
            Letter::SignIn => gist(
                format!("Sign in to Clearband for {account}"),
                format!("Use this link to sign in for {account}."),
                link,
            ),
            Letter::Confirmation => gist(
                "Confirm your address",
                format!(
                    "This address was given in an application to become {account}. Use this link to confirm it and sign in."
                ),
                link,
            ),
            Letter::Invitation { by, shares_bids } => {
                let sharing = if *shares_bids {
                    " They will see the bids that you place, and you theirs."
                } else {
                    ""
                };
                let news = format!(
                    "{} has invited you to act for {account}.{sharing} Use this link to sign in.",
                    actor(by)
                );
                gist(format!("You are invited to act for {account}"), news, link)
            }
            Letter::Application { bidder, display_name } => {
                let full_name = if display_name.is_empty() {
                    String::new()
                } else {
                    format!(" ({})", quoted(display_name))
                };
                let news = format!(
                    "{}{full_name} has applied to bid, and awaits your decision.",
                    quoted(bidder)
                );
                gist(
                    format!("{} has applied to bid", quoted(bidder)),
                    news,
                    format!("/bidder?id={}", encoded(bidder)),
                )
            }
            Letter::Approved => gist(
                "Your application is approved",
                format!("The regulator has approved {account}. You can now bid."),
                "/",
            ),
            Letter::Refused => gist(
                "Your application is refused",
                format!("The regulator has refused the application of {account}."),
                "/",
            ),
            Letter::Suspended => gist(
                "You are suspended",
                format!(
                    "The regulator has suspended {account}. Its bids stand, and it cannot place more."
                ),
                "/",
            ),
            Letter::Reinstated => gist(
                "You are reinstated",
                format!("The regulator has reinstated {account}. You can bid again."),
                "/",
            ),
            Letter::NewKey { id, by } => gist(
                format!("A new key for {account}"),
                format!(
                    "{} has issued a new key, with the id {id}. If you did not expect it, revoke it and ask why.",
                    actor(by)
                ),
                "/account",
            ),
            Letter::NewPerson { person, by, is_by_regulator } => {
                let whose = if *is_by_regulator { ", for the regulator," } else { "" };
                let news = format!(
                    "{}{whose} has added {person:?}. If you did not expect it, remove them and ask why.",
                    actor(by)
                );
                gist(format!("A new person for {account}"), news, "/people")
            }
            Letter::Removed { by } => gist(
                format!("You no longer act for {account}"),
                format!("{} has removed you.", actor(by)),
                "/",
            ),
            Letter::Parted => gist(
                "You no longer share your colleagues' open bids",
                "A key that shared your open bids has been rotated, and only the new key now sees them. They still stand, and you can still sign in. To share them again, have the key's holder remove you and invite you anew.",
                "/people",
            ),
            Letter::WithdrawnUnseen { round, by } => about(
                round,
                "had bids withdrawn unseen",
                &format!(
                    "{} has withdrawn any bids of {account} that they could not see. Check that yours still stand.",
                    actor(by)
                ),
            ),
            Letter::RoundOpened(round) => about(round, "is open", &self.close_of(round)),
            Letter::RoundClosing(round) => about(round, "is about to close", &self.close_of(round)),
            Letter::RoundFailed(round) => about(
                round,
                "has failed",
                "Retry or cancel it. Later rounds that share its spectrum wait until then.",
            ),
            Letter::RoundCancelled(round) => {
                about(round, "is cancelled", "It gives no lease, and nothing is owed for it.")
            }
            Letter::Results { round, requests, won } => about(
                round,
                &format!("is published: you won {won} of {requests}"),
                "Its page has each result, and the reason for it.",
            ),
            Letter::Issued(posting) => self.of_document(posting),
            Letter::Overdue { invoice, outstanding } => {
                let news = format!(
                    "{outstanding} {} is still to pay. {}",
                    invoice.subject.currency,
                    self.how_to_pay(invoice)
                );
                gist(
                    format!("Invoice {} is overdue", invoice.number),
                    news,
                    format!("/documents/{}", invoice.number),
                )
            }
            Letter::Lease { reference, name, news, reason } => {
                let happened = self.in_words(news);
                let reason = if reason.is_empty() {
                    String::new()
                } else {
                    format!("\nThe reason given is {reason:?}.")
                };
                gist(
                    format!("Lease {reference} {happened}"),
                    format!("Lease {reference} ({}) {happened}.{reason}", quoted(name)),
                    "/leases",
                )
            }
        }
    }

    fn of_document(&self, posting: &Posting) -> Gist {
        let (amount, path) = (
            format!("{} {}", posting.total().abs(), posting.subject.currency),
            format!("/documents/{}", posting.number),
        );
        let (kind, terms) = match posting.number.kind {
            PostingKind::Invoice => ("Invoice", self.how_to_pay(posting)),
            _ => ("Credit note", "It is taken off what you owe.".into()),
        };
        gist(
            format!("{kind} {} for {amount}", posting.number),
            format!("{}: {amount}.\n{terms}", posting.subject.description),
            path,
        )
    }

    fn how_to_pay(&self, invoice: &Posting) -> String {
        let Some(document) = &invoice.document else { return String::new() };
        let due = document.due_at.map(|due| format!("Its due date is {}. ", self.time(due)));
        format!(
            "{}Please quote {}.\n{}",
            due.unwrap_or_default(),
            invoice.number,
            document.how_to_pay
        )
        .trim_end()
        .into()
    }

    fn in_words(&self, news: &LeaseNews) -> String {
        match news {
            LeaseNews::Offered { seller, buyer } => {
                format!("is offered by {} to {}", quoted(seller), quoted(buyer))
            }
            LeaseNews::Accepted { buyer } => {
                format!("awaits the regulator's approval of its transfer to {}", quoted(buyer))
            }
            LeaseNews::CalledOff => "will not be transferred after all".into(),
            LeaseNews::Transferred { buyer } => format!("is transferred to {}", quoted(buyer)),
            LeaseNews::Moved { spectrum } => format!("is moved to {spectrum}"),
            LeaseNews::Shortened { until } => format!(
                "is shortened to end on {}",
                until.map(|end| self.time(end)).unwrap_or_default()
            ),
            LeaseNews::Revoked => "is revoked".into(),
        }
    }

    fn close_of(&self, round: &RoundNews) -> String {
        match round.closes_at {
            Some(close) => format!("Bidding closes on {}.", self.time(close)),
            None => "Bidding goes on until the regulator closes it.".into(),
        }
    }

    fn time(&self, time: Time) -> String {
        let shown = face(self.zone, time)
            .map(|face| format!("{} {}", face.time.format("%-d %b %Y, %H:%M"), face.abbreviation));
        shown.unwrap_or_else(|| rfc3339(time))
    }
}

/// What has `happened` to `round`, and `more` about that.
fn about(round: &RoundNews, happened: &str, more: &str) -> Gist {
    let kind = if round.practice { "Practice round" } else { "Round" };
    let subject = format!("{kind} {} of {} {happened}", round.number, quoted(&round.market));
    let path = format!("/markets/{}/rounds/{}", encoded(&round.market), round.number);
    gist(&subject, format!("{subject}.\n{more}"), path)
}

fn account(reader: &Reader) -> String {
    match (&reader.bidder, reader.role) {
        (Some(bidder), _) => format!("bidder {}", quoted(bidder)),
        (None, Role::Regulator) => "the regulator".into(),
        (None, _) => "the auditors".into(),
    }
}

/// A person, or the holder of the key with this id.
fn actor(by: &str) -> String {
    match by {
        "bootstrap" => "The platform's operator".into(),
        person if person.contains('@') => format!("{person:?}"),
        id => format!("The holder of the key {id}"),
    }
}

fn encoded(name: &str) -> impl std::fmt::Display {
    utf8_percent_encode(name, RESERVED)
}
