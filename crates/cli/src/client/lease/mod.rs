//! `clearband lease`

mod buy;
mod change;
mod import;

use std::path::PathBuf;

use anyhow::Result;
use clearband_api::{calendar, v1};

use super::show::Show;
use super::{ALL, Limit, Session, list};
use crate::print;

#[derive(clap::Subcommand)]
pub enum Command {
    /// List your leases, or as the regulator or an auditor everyone's
    List {
        #[command(flatten)]
        which: Which,
        #[command(flatten)]
        limit: Limit,
    },
    /// Show one lease, with what has happened to it
    Show(Named),
    /// Say whether a lease stands. This needs no key
    Check(Named),
    /// Save a lease's signed licence, which `clearband verify` checks
    Licence {
        #[command(flatten)]
        lease: Named,
        /// The file to write
        #[arg(long, value_name = "FILE", default_value = "-")]
        out: PathBuf,
    },
    /// Save leases as an iCalendar file
    Calendar {
        #[command(flatten)]
        which: Which,
        /// The file to write
        #[arg(long, value_name = "FILE", default_value = "-")]
        out: PathBuf,
    },
    /// Buy what the rounds have left unsold, in a market with direct sales
    Buy(Box<buy::Args>),
    #[command(flatten)]
    Change(change::Command),
    /// List the transfers that are under way
    Transfers,
    /// Regulator: enter a table of licences that were granted elsewhere
    Import(import::Args),
    /// List a market's leases that its protections and receivers would now refuse
    Disturbed {
        /// The market's name
        market: String,
    },
}

/// Names one lease.
#[derive(clap::Args)]
pub struct Named {
    /// The lease's reference, such as L12-345K
    reference: String,
}

#[derive(clap::Args)]
pub struct Which {
    /// Only in this market
    market: Option<String>,
    /// Only this bidder's
    #[arg(long)]
    bidder: Option<String>,
    /// Only those that stand, and have not run their course
    #[arg(long)]
    current: bool,
}

impl Which {
    async fn fetch(self, session: &Session, most: usize) -> Result<Vec<v1::RegisteredLease>> {
        let request = v1::ListRegisterRequest {
            market: self.market.unwrap_or_default(),
            bidder: self.bidder.unwrap_or_default(),
            current_only: self.current,
            ..Default::default()
        };
        Ok(list!(session.client.register(), list_register, leases, most, request)?)
    }
}

pub async fn run(command: Command, session: Session) -> Result<()> {
    let mut register = session.client.register();
    match command {
        Command::List { which, limit } => {
            session.show_many(&which.fetch(&session, limit.most()).await?)
        }
        Command::Show(Named { reference }) => {
            let answer = register.get_lease(v1::GetLeaseRequest { reference }).await?.into_inner();
            let (lease, history) =
                (answer.lease.unwrap_or_default(), answer.history.iter().flat_map(Show::cells));
            let transfer = answer
                .transfer
                .iter()
                .map(|transfer| ("Transfer", super::show::progress_of(transfer)));
            let more = serde_json::json!({"history": answer.history, "transfer": answer.transfer});
            show_with(&session, lease, &more, history.chain(transfer).collect())
        }
        Command::Check(Named { reference }) => session.show_one(
            register.check_lease(v1::CheckLeaseRequest { reference }).await?.into_inner().lease,
        ),
        Command::Licence { lease: Named { reference }, out } => {
            let licence =
                register.get_licence(v1::GetLicenceRequest { reference }).await?.into_inner();
            print::save(&out, |file| writeln!(file, "{}", licence.document))
        }
        Command::Calendar { which, out } => {
            let text = calendar(&which.fetch(&session, ALL).await?, chrono::Utc::now());
            print::save(&out, |file| file.write_all(text.as_bytes()))
        }
        Command::Buy(args) => args.run(&session).await,
        Command::Change(command) => command.run(&session).await,
        Command::Transfers => session.show_many(&list!(
            register,
            list_transfers,
            transfers,
            ALL,
            v1::ListTransfersRequest::default()
        )?),
        Command::Import(args) => args.run(&session).await,
        Command::Disturbed { market } => {
            let answer = register
                .list_disturbed_leases(v1::ListDisturbedLeasesRequest { market })
                .await?
                .into_inner();
            session.show_many(&answer.leases)?;
            print::aside(format!("{} lease(s) disturb an incumbent.", answer.total));
            Ok(())
        }
    }
}

/// Shows `lease` and then `facts`. As JSON it has the lease's own fields, as in `lease list`, beside
/// those of `more`.
fn show_with(
    session: &Session,
    lease: v1::RegisteredLease,
    more: &impl serde::Serialize,
    facts: super::show::Cells,
) -> Result<()> {
    if !session.json {
        return print::facts([lease.facts(), facts].concat());
    }
    let mut fields = serde_json::Map::new();
    for value in [serde_json::to_value(lease)?, serde_json::to_value(more)?] {
        fields.extend(value.as_object().cloned().unwrap_or_default());
    }
    print::json(&fields)
}

/// Tells the regulator of the leases that a change of terms has touched.
pub fn warn_of_disturbed(market: &str, disturbed: &[v1::DisturbedLease], total: u32) {
    const MOST_NAMED: usize = 20;
    for v1::DisturbedLease { lease, cause } in disturbed.iter().take(MOST_NAMED) {
        let lease = lease.clone().unwrap_or_default();
        print::aside(format!(
            "note: lease {} of {} ({}) stands, but {cause}",
            lease.reference,
            lease.bidder,
            lease.spectrum()
        ));
    }
    if total > 0 {
        print::aside(format!(
            "note: {total} lease(s) disturb an incumbent. Give `clearband lease move REFERENCE` or \
             `clearband lease revoke REFERENCE` for each; `clearband lease disturbed {}` lists them",
            print::shell_word(market.as_ref())
        ));
    }
}
