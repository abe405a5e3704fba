//! A bidder's signed receipts.

use std::io::{Cursor, Write};

use askama::Template;
use clearband_api::convert::{Named, text_of};
use clearband_api::{list, v1};
use tonic::{Code, Status};
use zip::ZipWriter;
use zip::result::ZipResult;
use zip::write::SimpleFileOptions;

use crate::address::RoundRef;
use crate::failure::Failure;
use crate::reply::{Answer, Reply};
use crate::view::words::Style;
use crate::view::{Cell, Link, Page, Row, Table, capital};
use crate::visit::{PAGE_SIZE, Visit};

/// An archive is made in memory.
const MAX_ARCHIVED: usize = 100_000;

#[derive(Template)]
#[template(path = "receipts.html")]
struct Receipts {
    table: Table,
}

fn of_round(RoundRef { market, round }: RoundRef) -> v1::ListReceiptsRequest {
    v1::ListReceiptsRequest { market, round, ..Default::default() }
}

pub(crate) async fn list(visit: &Visit) -> Answer {
    let which = visit.round_ref()?;
    let request = v1::ListReceiptsRequest {
        page_size: PAGE_SIZE,
        page_token: visit.page_token()?,
        ..of_round(which.clone())
    };
    let found = visit.client.bidding().list_receipts(request).await?.into_inner();
    let style = Style::new(&*visit.terms_of_round(&visit.round().await?).await?, visit.clock);
    let row = |receipt: &v1::Receipt| -> Row {
        let bid = receipt.request.as_ref().map(|request| style.money(&request.bid));
        vec![
            ("Receipt", receipt.sequence.to_string().into()),
            ("Action", capital(&v1::Action::name(receipt.action)).into()),
            ("Request", receipt.id.as_str().into()),
            ("Accepted", visit.clock.time(receipt.accepted_at).into()),
            ("Bid", Cell::Number(text_of(bid))),
            (
                "File",
                Link::new("Download", which.page(&format!("receipts/{}", receipt.sequence))).into(),
            ),
        ]
    };
    let table = Table::new("Receipts", found.receipts.iter().map(row))
        .or_say("You have no receipt in this round. Each bid, amendment and withdrawal gives one.")
        .paged(visit.pager(&found.next_page_token));
    let all = (!table.is_empty()).then(|| Link::new("Download all", which.page("receipts.zip")));
    Ok(Page::new("Receipts", Receipts { table })
        .under(which.trail())
        .with_actions(Vec::from_iter(all))
        .into())
}

/// Once the round is sealed, it comes with the proof that the seal covers it.
pub(crate) async fn download(visit: &Visit) -> Answer {
    let which = visit.round_ref()?;
    let sequence = visit.parameter("sequence")?.parse().map_err(|_| Failure::not_found())?;
    let (RoundRef { market, round }, mut bidding) = (which.clone(), visit.client.bidding());
    let receipt =
        match bidding.prove_receipt(v1::ProveReceiptRequest { market, round, sequence }).await {
            Err(status) if status.code() == Code::FailedPrecondition => {
                let request = v1::ListReceiptsRequest { sequence, ..of_round(which.clone()) };
                bidding.list_receipts(request).await?.into_inner().receipts.pop()
            }
            proved => proved?.into_inner().receipt,
        };
    let receipt =
        receipt.filter(|receipt| receipt.sequence == sequence).ok_or_else(Failure::not_found)?;
    Ok(Reply::download(
        &which.file_name(&format!("-receipt-{sequence}.json")),
        "application/json",
        receipt.document,
    ))
}

pub(crate) async fn download_all(visit: &Visit) -> Answer {
    let which = visit.round_ref()?;
    let receipts = list!(
        visit.client.bidding(),
        list_receipts,
        receipts,
        MAX_ARCHIVED + 1,
        of_round(which.clone())
    )?;
    if receipts.len() > MAX_ARCHIVED {
        let advice = format!(
            "one archive has a limit of {MAX_ARCHIVED} receipts; use clearband bid receipts --save"
        );
        return Err(Status::resource_exhausted(advice).into());
    }
    let archive = visit
        .compute(move || archive(&receipts))
        .await?
        .map_err(|error| Status::internal(error.to_string()))?;
    Ok(Reply::download(&which.file_name("-receipts.zip"), "application/zip", archive))
}

fn archive(receipts: &[v1::Receipt]) -> ZipResult<Vec<u8>> {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    for receipt in receipts {
        archive.start_file(
            format!("receipt-{}.json", receipt.sequence),
            SimpleFileOptions::default(),
        )?;
        archive.write_all(receipt.document.as_bytes())?;
    }
    Ok(archive.finish()?.into_inner())
}
