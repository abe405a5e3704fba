//! The requests that a key cannot see, since an unrelated key or person of its bidder sent them.
//! No answer here depends on whether there are any.

use clearband_api::status::{denied, over_limit};
use clearband_api::v1;
use clearband_market::quoted;
use clearband_store::actions::{self, Deed};
use clearband_store::bidders::BidderState;
use clearband_store::entries::EntryFilter;
use clearband_store::keys::Caller;
use clearband_store::letters::{self, Audience, Letter};
use clearband_store::{commit, people};
use clearband_views::rounds::{Needed, find, not_in_state};
use tonic::Status;

use super::Bidding;

/// Each time is logged for good, and even an applicant that was turned down can call.
const MOST_IN_A_ROUND: i64 = 20;

impl Bidding {
    /// Whether some request could lie outside what is `visible`.
    pub(super) async fn may_have_unseen(&self, visible: EntryFilter<'_>) -> Result<bool, Status> {
        let Some((bidder, family)) = visible.bidder.zip(visible.key_family) else {
            return Ok(false);
        };
        Ok(people::has_other_families(&self.shared.db, bidder, family).await?)
    }

    /// The regulator can issue itself a key for any bidder, so this is logged and told before it is done.
    pub(super) async fn withdraw_all_unseen(
        &self,
        caller: Caller,
        asked: v1::WithdrawUnseenRequest,
    ) -> Result<(), Status> {
        let (db, bidder) =
            (&self.shared.db, caller.bidder.ok_or_else(|| denied("only a bidder may withdraw"))?);
        let round = find(db, &asked.market, asked.round).await?;
        if !round.is_open_at(db.now().await?) {
            return Err(not_in_state(&round, Needed::Open));
        }
        // An applicant has no request.
        if bidder.state == BidderState::Pending {
            return Ok(());
        }
        let subject = format!(
            "bidder {} in round {} of market {}",
            quoted(&bidder.id),
            asked.round,
            quoted(&asked.market)
        );
        let deed = Deed {
            actor: &caller.actor,
            action: "withdraw_unseen",
            subject: &subject,
            ..Deed::default()
        };
        let mut tx = db.begin().await?;
        if actions::count_like(&mut tx, deed).await? >= MOST_IN_A_ROUND {
            return Err(over_limit(format!(
                "a bidder may withdraw unseen requests {MOST_IN_A_ROUND} times in one round"
            )));
        }
        actions::log(&mut tx, deed).await?;
        let letter = Letter::WithdrawnUnseen { round: (&round).into(), by: caller.actor };
        letters::queue(&mut tx, Audience::Bidder(&bidder.id), &letter).await?;
        commit(tx).await?;
        self.intake.withdraw_unseen(&bidder, &caller.key.family, &round).await
    }
}
