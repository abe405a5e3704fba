//! What its holder, a buyer or the regulator can do to a lease. Each asks first.

use clearband_api::convert::text_of;
use clearband_api::v1;
use tonic::Status;

use super::{Found, list};
use crate::failure::{Failure, problems_of};
use crate::form::{Form, Input};
use crate::pages::confirm::{Confirm, reason};
use crate::reply::{Answer, Reply};
use crate::view::words::money;
use crate::view::{Link, Page, lease};
use crate::visit::Visit;

/// In the path, each is its name in lower case.
#[derive(Clone, Copy, PartialEq, strum::AsRefStr, strum::EnumString, strum::VariantArray)]
#[strum(serialize_all = "lowercase")]
enum Order {
    Accept,
    Approve,
    Decline,
    Transfer,
    Return,
    Move,
    Revoke,
}

impl Order {
    fn label(self) -> &'static str {
        match self {
            Self::Accept => "Accept the transfer",
            Self::Approve => "Approve the transfer",
            Self::Decline => "Call off the transfer",
            Self::Transfer => "Offer to another bidder",
            Self::Return => "Return the lease",
            Self::Move => "Move the lease",
            Self::Revoke => "Revoke or shorten",
        }
    }

    fn consequence(self) -> &'static str {
        match self {
            Self::Accept => {
                "The lease becomes yours once the regulator approves. What you pay its holder is between the two of you."
            }
            Self::Approve => {
                "The buyer becomes the holder. The seller is invoiced for any bidding credit that the buyer would not have had."
            }
            Self::Decline => "The lease stays with its holder.",
            Self::Transfer => {
                "The lease stays yours until the buyer accepts and the regulator approves. A package changes hands whole."
            }
            Self::Return => {
                "You give up all that is left of the lease, and others may then take it. This cannot be undone."
            }
            Self::Move => {
                "What is left of the lease moves to another free block of the same width. Its holder must retune."
            }
            Self::Revoke => {
                "The lease ends, and its holder gets a credit note for the share that is lost. This cannot be undone."
            }
        }
    }

    fn role(self) -> Option<v1::Role> {
        match self {
            Self::Accept | Self::Transfer | Self::Return => Some(v1::Role::Bidder),
            Self::Approve | Self::Move | Self::Revoke => Some(v1::Role::Regulator),
            Self::Decline => None,
        }
    }

    fn is_open_to(self, visit: &Visit, found: &Found) -> bool {
        let is_accepted = found.transfer.as_ref().map(|transfer| transfer.accepted_at.is_some());
        match self {
            Self::Accept => found.is_offered_to_the_visitor(visit) && is_accepted == Some(false),
            Self::Approve => visit.is_regulator() && is_accepted == Some(true),
            Self::Decline => is_accepted.is_some() && (visit.is_regulator() || visit.is_bidder()),
            Self::Transfer | Self::Return => found.is_held_by_the_visitor(visit),
            Self::Move | Self::Revoke => visit.is_regulator(),
        }
    }

    fn fields(self, visit: &Visit, form: &Form) -> Vec<Input> {
        let own = match self {
            Self::Transfer => Some(form.text("buyer", "Buyer").hint("Its bidder id.").required()),
            // So that the regulator approves the buyer that it saw.
            Self::Approve => Some(form.hidden("buyer")),
            Self::Move => Some(form.text("to", "New lower edge (MHz)").hint(
                "Or the name of the block's lowest channel. If empty, the lowest block that is free.",
            )),
            Self::Revoke => Some(form.time("from", "Let it run until").hint("If empty, it ends now.")),
            Self::Accept | Self::Decline | Self::Return => None,
        };
        own.into_iter().chain(visit.is_regulator().then(|| reason(form))).collect()
    }
}

pub(super) fn links(visit: &Visit, found: &Found) -> Vec<Link> {
    let all = <Order as strum::VariantArray>::VARIANTS.iter();
    let open =
        all.filter(|order| lease::is_current(&found.lease) && order.is_open_to(visit, found));
    open.map(|order| {
        Link::new(order.label(), format!("{}/orders/{}", found.path(), order.as_ref()))
    })
    .collect()
}

fn named(visit: &Visit) -> Result<Order, Failure> {
    let order: Order = visit.parameter("order")?.parse().map_err(|_| Failure::not_found())?;
    order.role().map_or_else(|| visit.holder(), |role| visit.expect(role))?;
    Ok(order)
}

pub(crate) async fn form(visit: &Visit) -> Answer {
    let (order, found, mut form) = (named(visit)?, Found::of(visit).await?, visit.form.blank());
    if order == Order::Approve {
        form.add("buyer", text_of(found.transfer.as_ref().map(|transfer| &transfer.buyer)));
    }
    Ok(page(visit, &form, order, &found).await.into())
}

async fn page(visit: &Visit, form: &Form, order: Order, found: &Found) -> Page {
    let buyer = text_of(found.transfer.as_ref().map(|transfer| &transfer.buyer));
    let mut facts = lease::facts(&found.lease, visit.clock).with("Offered to", buyer);
    if order == Order::Return {
        facts = facts.with("Refund before tax", text_of(refund(visit, &found.lease).await.ok()));
    }
    let confirm = Confirm {
        form,
        action: visit.path(),
        consequence: order.consequence(),
        facts,
        fields: order.fields(visit, form),
        button: order.label(),
        is_final: matches!(order, Order::Return | Order::Revoke),
        back: &found.path(),
    };
    Page::new(order.label(), confirm).under(found.trail(visit))
}

async fn refund(visit: &Visit, lease: &v1::RegisteredLease) -> Result<String, Status> {
    let reference = lease.reference.clone();
    let trial = v1::ReturnLeaseRequest { reference, validate_only: true, ..Default::default() };
    let answer = visit.client.register().return_lease(trial).await?.into_inner();
    Ok(money(&answer.refund, &lease.currency))
}

pub(crate) async fn give(visit: &Visit) -> Answer {
    let (order, reference) = (named(visit)?, visit.parameter("reference")?);
    let problems = match send(visit, order, reference.to_owned()).await {
        // A buyer that declines may no longer see the lease.
        Ok(notice) if order == Order::Decline => {
            return Ok(Reply::redirect(list::link(visit).href).saying(notice));
        }
        Ok(notice) => return Ok(Reply::redirect(lease::link(reference).href).saying(notice)),
        Err(Failure::Call(status)) => problems_of(status)?,
        Err(failure) => return Err(failure),
    };
    let found = Found::of(visit).await?;
    Ok(page(visit, &visit.form, order, &found).await.with_problems(problems).into())
}

/// Gives what to tell the visitor.
async fn send(visit: &Visit, order: Order, reference: String) -> Result<String, Failure> {
    let (form, mut register) = (&visit.form, visit.client.register());
    let (idempotency_key, reason, buyer) =
        (form.idempotency_key()?, form.text_of("reason"), form.text_of("buyer"));
    let (done, document) = match order {
        Order::Transfer => {
            let offer = v1::OfferTransferRequest { reference, buyer, idempotency_key };
            register.offer_transfer(offer).await?;
            ("The lease is offered. Tell the buyer to look under Your leases.", None)
        }
        Order::Accept => {
            register
                .accept_transfer(v1::AcceptTransferRequest { reference, idempotency_key })
                .await?;
            ("You have accepted. The regulator must now approve.", None)
        }
        Order::Decline => {
            let request = v1::CancelTransferRequest { reference, reason, idempotency_key };
            register.cancel_transfer(request).await?;
            ("The transfer is called off.", None)
        }
        Order::Approve => {
            let request = v1::ApproveTransferRequest { reference, reason, idempotency_key, buyer };
            (
                "The lease has changed hands.",
                register.approve_transfer(request).await?.into_inner().invoice,
            )
        }
        Order::Return => {
            let request =
                v1::ReturnLeaseRequest { reference, idempotency_key, validate_only: false };
            (
                "The lease is returned.",
                register.return_lease(request).await?.into_inner().credit_note,
            )
        }
        Order::Move => {
            let request =
                v1::MoveLeaseRequest { reference, reason, to: form.text_of("to"), idempotency_key };
            register.move_lease(request).await?;
            ("The lease is moved.", None)
        }
        Order::Revoke => {
            let from = form.time_of("from")?.map(Into::into);
            let request = v1::RevokeLeaseRequest { reference, reason, from, idempotency_key };
            let answer = register.revoke_lease(request).await?.into_inner();
            let stands = answer.lease.is_some_and(|lease| lease.is_standing());
            (
                if stands { "The lease is shortened." } else { "The lease is revoked." },
                answer.credit_note,
            )
        }
    };
    let issued =
        document.map(|posting| format!(" {} is issued.", crate::pages::money::title(&posting)));
    Ok(format!("{done}{}", text_of(issued)))
}
