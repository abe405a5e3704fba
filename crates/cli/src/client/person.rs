//! `clearband person`

use anyhow::Result;
use clearband_api::convert::Named;
use clearband_api::v1;
use clearband_store::keys::Role;

use super::{Limit, Session, list};
use crate::input::choice;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Add a person, who gets a link to sign in. They will see the open bids that you see
    Invite {
        /// Their address
        email: String,
        /// Their name
        #[arg(long)]
        name: String,
        /// Regulator: what they may do [default: a bidder's if --bidder is given, or else as you]
        #[arg(long, value_parser = choice::<Role>())]
        role: Option<Role>,
        /// Regulator: the bidder that they are to act for
        #[arg(long)]
        bidder: Option<String>,
    },
    /// Remove a person, and end their sessions
    Remove {
        /// The person's id, from `person list`
        id: String,
    },
    /// List your people, or as the regulator everyone's
    List {
        /// Only this bidder's
        #[arg(long)]
        bidder: Option<String>,
        #[command(flatten)]
        limit: Limit,
    },
}

pub async fn run(command: Command, session: Session) -> Result<()> {
    let mut people = session.client.people();
    match command {
        Command::Invite { email, name, role, bidder } => {
            let (role, bidder) = (role.map_or(0, v1::Role::value), bidder.unwrap_or_default());
            let invited =
                people.invite_person(v1::InvitePersonRequest { role, bidder, name, email }).await?;
            session.show_one(invited.into_inner().person)
        }
        Command::Remove { id } => session.show_one(
            people.remove_person(v1::RemovePersonRequest { id }).await?.into_inner().person,
        ),
        Command::List { bidder, limit } => {
            let request =
                v1::ListPeopleRequest { bidder: bidder.unwrap_or_default(), ..Default::default() };
            session.show_many(&list!(people, list_people, people, limit.most(), request)?)
        }
    }
}
