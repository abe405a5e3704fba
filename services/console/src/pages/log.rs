//! The log of what the regulator did.

use askama::Template;
use clearband_api::v1;

use crate::address;
use crate::form::Form;
use crate::reply::Answer;
use crate::view::{Cell, Link, Page, Row, Table, capital};
use crate::visit::{PAGE_SIZE, Visit};

#[derive(Template)]
#[template(path = "log.html")]
struct Log<'a> {
    form: &'a Form,
    table: Table,
}

pub(crate) async fn show(visit: &Visit) -> Answer {
    let (market, page_token) = (visit.form.text_of("market"), visit.page_token()?);
    let request =
        v1::ListActionsRequest { market, page_size: PAGE_SIZE, page_token, newest_first: true };
    let found = visit.client.audit().list_actions(request).await?.into_inner();
    let row = |entry: v1::RegulatorAction| -> Row {
        let market = (!entry.market.is_empty())
            .then(|| Link::new(&entry.market, address::market(&entry.market)));
        vec![
            ("When", visit.clock.time(entry.at).into()),
            ("Action", capital(&entry.action.replace('_', " ")).into()),
            ("Market", Cell::Links(Vec::from_iter(market))),
            ("Concerning", entry.subject.into()),
            ("Reason", entry.reason.into()),
            ("By", entry.actor.into()),
        ]
    };
    let table = Table::new("Actions", found.actions.into_iter().map(row))
        .or_say("Nothing is logged for that market. Check its name, or leave it out.")
        .paged(visit.pager(&found.next_page_token));
    Ok(Page::new("Action log", Log { form: &visit.form, table }).into())
}
