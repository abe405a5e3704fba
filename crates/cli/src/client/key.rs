//! `clearband key`

use anyhow::Result;
use clearband_api::convert::Named;
use clearband_api::v1;
use clearband_store::keys::Role;

use super::{Limit, Session, list};
use crate::input::choice;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Issue a key, and print it. A bidder may issue only its own
    Issue {
        /// What the key may do
        #[arg(long, default_value = "bidder", value_parser = choice::<Role>())]
        role: Role,
        /// For a bidder's key, whose it is [default: your own]
        #[arg(long)]
        bidder: Option<String>,
        /// A note of what it is for
        #[arg(long)]
        label: Option<String>,
    },
    /// Replace the key that you call with, and any that a bidder issued with it, by one new key
    Rotate,
    /// Revoke a key
    Revoke {
        /// The key's id, from `key list`
        id: String,
    },
    /// List keys, without their secrets
    List {
        /// Only this bidder's
        #[arg(long)]
        bidder: Option<String>,
        #[command(flatten)]
        limit: Limit,
    },
    /// Show the key that you call with
    Show,
}

pub async fn run(command: Command, session: Session) -> Result<()> {
    let mut registry = session.client.registry();
    session.show_one(match command {
        Command::Issue { role, bidder, label } => {
            let request = v1::IssueKeyRequest {
                role: v1::Role::value(role),
                bidder: bidder.unwrap_or_default(),
                label: label.unwrap_or_default(),
            };
            registry.issue_key(request).await?.into_inner().key
        }
        Command::Rotate => registry.rotate_key(v1::RotateKeyRequest {}).await?.into_inner().key,
        Command::Revoke { id } => {
            registry.revoke_key(v1::RevokeKeyRequest { id }).await?.into_inner().key
        }
        Command::Show => registry.get_caller(v1::GetCallerRequest {}).await?.into_inner().key,
        Command::List { bidder, limit } => {
            let request =
                v1::ListKeysRequest { bidder: bidder.unwrap_or_default(), ..Default::default() };
            return session.show_many(&list!(registry, list_keys, keys, limit.most(), request)?);
        }
    })
}
