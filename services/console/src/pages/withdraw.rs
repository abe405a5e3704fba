//! Taking a request back.

use clearband_api::v1;

use super::bid::{REQUEST, named_request};
use super::confirm::Confirm;
use crate::address::RoundRef;
use crate::failure::Failure;
use crate::reply::{Answer, Reply};
use crate::view::words::{Style, request_facts};
use crate::view::{Facts, Page};
use crate::visit::Visit;

pub(crate) async fn form(visit: &Visit) -> Answer {
    visit.expect(v1::Role::Bidder)?;
    let round = visit.round().await?;
    let (which, style) =
        (RoundRef::of(&round), Style::new(&*visit.terms_of_round(&round).await?, visit.clock));
    let request = named_request(visit, &which).await?.ok_or_else(Failure::not_found)?;
    let confirm = Confirm {
        form: &visit.form,
        action: &which.page("withdraw"),
        consequence: "It will take no part in the round. You can bid for it again until bidding closes.",
        facts: request_facts(&request, &style),
        fields: vec![visit.form.hidden(REQUEST)],
        button: "Withdraw the request",
        is_final: true,
        back: &which.path(),
    };
    Ok(Page::new("Withdraw a request", confirm).under(which.trail()).into())
}

pub(crate) async fn send(visit: &Visit) -> Answer {
    visit.expect(v1::Role::Bidder)?;
    let which = visit.round_ref()?;
    let request = v1::WithdrawRequestRequest {
        market: which.market.clone(),
        round: which.round,
        id: visit.unsealed(REQUEST)?.ok_or_else(Failure::not_found)?,
        idempotency_key: visit.form.idempotency_key()?,
        validate_only: false,
    };
    let receipt = visit
        .client
        .bidding()
        .withdraw_request(request)
        .await?
        .into_inner()
        .receipt
        .unwrap_or_default();
    let notice =
        format!("Your request {} is withdrawn, with receipt {}.", receipt.id, receipt.sequence);
    Ok(Reply::redirect(which.path()).saying(notice))
}

pub(crate) async fn unseen_form(visit: &Visit) -> Answer {
    visit.expect(v1::Role::Bidder)?;
    let which = RoundRef::of(&visit.round().await?);
    let confirm = Confirm {
        form: &visit.form,
        action: visit.path(),
        consequence: "Every request of your organisation in this round that you cannot see is withdrawn, a colleague's too. You will not learn whether there were any. This is logged, and your organisation's people are told.",
        facts: Facts::default(),
        fields: Vec::new(),
        button: "Withdraw them unseen",
        is_final: true,
        back: &which.path(),
    };
    Ok(Page::new("Withdraw requests unseen", confirm).under(which.trail()).into())
}

pub(crate) async fn send_unseen(visit: &Visit) -> Answer {
    visit.expect(v1::Role::Bidder)?;
    let which = visit.round_ref()?;
    let RoundRef { market, round } = which.clone();
    visit.client.bidding().withdraw_unseen(v1::WithdrawUnseenRequest { market, round }).await?;
    Ok(Reply::redirect(which.path()).saying("Any requests that you could not see are withdrawn."))
}
