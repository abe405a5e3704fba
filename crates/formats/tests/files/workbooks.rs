//! What a workbook shows, and what it holds.

use std::io::{Cursor, Read};

use clearband_formats::ReadOptions;
use clearband_market::rfc3339;
use rust_xlsxwriter::{ExcelDateTime, Format, Formula, Workbook, Worksheet};

use crate::{Seen, open_market, see, zipped};

const HEADER: [&str; 8] = ["id", "bidder", "lat", "lon", "start", "end", "bid", "channels"];
const END: u16 = 5;
const BID: u16 = 6;
const CHANNELS: u16 = 7;

fn read(workbook: Vec<u8>) -> Seen {
    see(open_market("timezone = 'UTC'"), workbook, &ReadOptions::default())
}

/// Three requests with bids of 10, 20 and 30 under a header in row `top`, after some `change`.
pub fn xlsx_from(top: u32, change: impl FnOnce(&mut Worksheet)) -> Vec<u8> {
    let mut workbook = Workbook::new();
    let sheet = workbook.add_worksheet();
    sheet.write_row(top, 0, HEADER).unwrap();
    for row in 1..=3 {
        let id = format!("r{row}");
        sheet
            .write_row(
                top + row,
                0,
                [&id, "x", "40", "-73", "2027-01-04 09:00", "2027-01-04 10:00"],
            )
            .unwrap();
        sheet.write(top + row, BID, row * 10).unwrap();
    }
    change(sheet);
    workbook.save_to_buffer().unwrap()
}

fn xlsx(change: impl FnOnce(&mut Worksheet)) -> Seen {
    read(xlsx_from(0, change))
}

/// The path and the text of each part of `archive`.
pub fn parts(archive: Vec<u8>) -> Vec<(String, String)> {
    let mut archive = zip::ZipArchive::new(Cursor::new(archive)).unwrap();
    let count = archive.len();
    let part = |index| {
        let (mut entry, mut text) = (archive.by_index(index).unwrap(), String::new());
        entry.read_to_string(&mut text).unwrap();
        (String::from_utf8_lossy(entry.name_raw()).into_owned(), text)
    };
    (0..count).map(part).collect()
}

/// The workbook with `old` replaced in every part, as another program would have written it.
fn edited(workbook: Vec<u8>, old: &str, new: &str) -> Vec<u8> {
    let parts = parts(workbook);
    assert!(parts.iter().any(|(_, text)| text.contains(old)));
    zipped(&Vec::from_iter(
        parts.iter().map(|(path, text)| (path.as_str(), text.replace(old, new))),
    ))
}

fn bids(seen: Seen) -> String {
    seen.each(|draft| draft.bid.normalize()).join(" ")
}

fn channels(seen: Seen) -> Vec<String> {
    seen.each(|draft| draft.channels.join(" "))
}

#[test]
fn a_cell_merged_down_holds_for_each_of_its_rows() {
    let seen = xlsx(|sheet| {
        sheet.merge_range(1, CHANNELS, 2, CHANNELS, "B", &Format::new()).unwrap();
        sheet.merge_range(1, END, 3, END, "2027-01-04 12:00", &Format::new()).unwrap();
    });
    assert_eq!(seen.each(|draft| rfc3339(draft.end)), ["2027-01-04T12:00:00Z"; 3]);
    assert_eq!(channels(seen.quietly()), ["B", "B", ""]);
}

#[test]
fn a_merged_bid_is_in_doubt() {
    xlsx(|sheet| {
        sheet.merge_range(1, BID, 2, BID, "10", &Format::new()).unwrap();
    })
    .refused("row 3, column 7: bid: is merged with the one above");
}

#[test]
fn a_header_of_merged_cells_is_read() {
    let workbook = xlsx_from(2, |sheet| {
        let plain = Format::new();
        sheet.merge_range(0, 0, 0, CHANNELS, "Requests for January", &plain).unwrap();
        sheet.merge_range(1, 2, 1, 3, "Site", &plain).unwrap();
        sheet.merge_range(1, 0, 2, 0, "Request ID", &plain).unwrap();
        sheet.merge_range(1, BID, 2, BID, "Bid\n($000)", &plain).unwrap();
    });
    assert_eq!(bids(read(workbook)), "10000 20000 30000");
}

#[test]
fn a_formula_that_was_never_calculated_is_refused() {
    let with_formula = |column| {
        xlsx_from(0, |sheet| {
            sheet.write(2, column, Formula::new("2*25")).unwrap();
        })
    };
    read(with_formula(BID)).refused("row 3, column 7: bid: is a formula that was never calculated");
    for nothing in ["<v/>", ""] {
        read(edited(with_formula(CHANNELS), "</f><v>0</v>", &format!("</f>{nothing}")))
            .refused("channels: is a formula that was never calculated");
    }
    let saved_again = edited(with_formula(BID), r#" fullCalcOnLoad="1""#, "");
    assert_eq!(
        bids(read(saved_again).warning("row 3: bid: is a formula whose saved value is 0")),
        "10 0 30"
    );
    let spare_row = xlsx(|sheet| {
        sheet.write(4, BID, Formula::new("Other!A1")).unwrap();
    });
    assert_eq!(bids(spare_row.warning("row 5: holds only formulas")), "10 20 30");
}

#[test]
fn a_formula_with_its_value_is_read() {
    let workbook = xlsx_from(0, |sheet| {
        sheet.write(2, BID, Formula::new("2*25").set_result("50")).unwrap();
    });
    assert_eq!(bids(read(workbook.clone()).quietly()), "10 50 30");
    read(edited(workbook, "fullCalcOnLoad=\"1\"", "calcMode=\"manual\""))
        .warning("its value may be old");
}

#[test]
fn a_format_that_shows_another_unit_is_pointed_out() {
    let shown_as = |code: &str| {
        xlsx(|sheet| {
            sheet.write_with_format(2, BID, 20, &Format::new().set_num_format(code)).unwrap();
        })
    };
    for (code, label) in [
        ("[$£-809]#,##0.00", "£"),
        ("0.00 \"EUR\"", "EUR"),
        ("#,##0\\ [$CHF]", "CHF"),
        ("\"$\"0\"k\"", "$ k"),
        ("0%", "%"),
        ("0 [$Kč-405]", "Kč"),
    ] {
        shown_as(code).warning(&format!(
            "row 3: bid: is shown with {label:?}, but was read as an amount in USD"
        ));
    }
    for code in [
        "[$$-409]#,##0.00;[Red]-[$$-409]#,##0.00",
        "_(\"$\"* #,##0.00_)",
        "0.00 \"USD\"",
        "0.00E+00",
        "[Blue]0",
        "General",
    ] {
        shown_as(code).quietly();
    }
}

#[test]
fn hidden_rows_and_columns_are_read_and_pointed_out() {
    let seen = xlsx(|sheet| {
        sheet.set_row_hidden(1).unwrap().set_row_hidden(3).unwrap().set_column_hidden(BID).unwrap();
        sheet.write(2, 12, "stray").unwrap();
    });
    let seen = seen
        .warning("rows 2, 4: is hidden or filtered out")
        .warning("rows 2, 3, 4: bid: is in a hidden column");
    assert_eq!(bids(seen.warning("ignored column(s): 13 (no header)")), "10 20 30");
}

#[test]
fn an_end_is_a_date_alone_only_if_it_is_shown_as_one() {
    let ending = |code: &str| {
        let (date, format) =
            (ExcelDateTime::from_ymd(2027, 1, 6).unwrap(), Format::new().set_num_format(code));
        xlsx(|sheet| {
            sheet.write_with_format(1, END, &date, &format).unwrap();
        })
    };
    ending("dd/mm/yyyy").warning("row 2: end: is a date alone");
    ending("dd/mm/yyyy hh:mm").quietly();
}

/// The content of a LibreOffice workbook with a header, and `rows` under it.
pub fn ods_content(rows: &str) -> String {
    let header: String = HEADER.into_iter().map(text).collect();
    format!(
        r#"<?xml version="1.0"?><office:document-content><office:automatic-styles>
        <style:style style:name="off"><style:table-properties table:display="false"/></style:style>
        </office:automatic-styles><office:body><office:spreadsheet>
        <table:table table:name="Old" table:style-name="off"><table:table-row>{header}</table:table-row></table:table>
        <table:table table:name="Bids"><table:table-column table:number-columns-repeated="16384"/>
        <table:table-row table:number-rows-repeated="2"><table:table-cell/></table:table-row>
        <table:table-header-rows><table:table-row>{header}</table:table-row></table:table-header-rows>{rows}
        <table:table-row table:number-rows-repeated="1048000"><table:table-cell table:number-columns-repeated="16384"/></table:table-row>
        </table:table></office:spreadsheet></office:body></office:document-content>"#
    )
}

fn ods(rows: &[String]) -> Seen {
    read(zipped(&[("content.xml", ods_content(&rows.concat()))]))
}

fn text(text: &str) -> String {
    format!(
        r#"<table:table-cell office:value-type="string"><text:p>{text}</text:p></table:table-cell>"#
    )
}

/// A row with these `attributes`, whose cells from the bid on are `last`.
pub fn ods_row(id: &str, attributes: &str, last: &str) -> String {
    format!(
        r#"<table:table-row {attributes}>{}
        <table:table-cell office:value-type="string"><office:annotation><text:p>ask</text:p></office:annotation><text:p>A<text:s/>&amp; <text:span>B</text:span></text:p></table:table-cell>
        <table:table-cell office:value-type="float" office:value="12.5" table:number-columns-repeated="2"><text:p>13</text:p></table:table-cell>
        <table:table-cell office:value-type="date" office:date-value="2027-01-04T09:30:00"><text:p>4.1.27 09:30</text:p></table:table-cell>
        <table:table-cell office:value-type="date" office:date-value="2027-01-05"><text:p>5.1.27 00:00</text:p></table:table-cell>
        {last}</table:table-row>"#,
        text(id)
    )
}

pub fn ods_bid(attributes: &str) -> String {
    format!(
        r#"<table:table-cell office:value-type="currency" office:value="7.5" {attributes}><text:p>7,50</text:p></table:table-cell>"#
    )
}

#[test]
fn an_ods_workbook_gives_its_values_and_not_their_looks() {
    let row = ods_row("a", "", &ods_bid(r#"office:currency="USD""#));
    let workbook = zipped(&[("content.xml", ods_content(&row))]);
    let round = crate::read(open_market("timezone = 'UTC'"), workbook, &ReadOptions::default());
    let clean = "id,bidder,lat,lon,start,end,bid\na,A & B,12.5,12.5,2027-01-04T09:30Z,2027-01-05T00:00Z,7.5";
    let clean = crate::read(open_market(""), clean, &ReadOptions::default());
    assert_eq!(crate::contents(&round.unwrap()), crate::contents(&clean.unwrap()));
    ods(&[row]).quietly();
}

#[test]
fn an_ods_workbook_is_held_to_the_same_care() {
    let (bid, merged) = (
        ods_bid(""),
        text("B")
            .replace("<table:table-cell", r#"<table:table-cell table:number-rows-spanned="2""#),
    );
    let rows = [
        ods_row("a", "", &(bid.clone() + &merged)),
        ods_row(
            "b",
            r#"table:visibility="filter""#,
            &(bid.clone() + &text("A").replace("table-cell", "covered-table-cell")),
        ),
        ods_row("c", "", &ods_bid(r#"office:currency="EUR""#)),
    ];
    let seen = ods(&rows).warning("row 5: is hidden").warning(r#"row 6: bid: is shown with "EUR""#);
    assert_eq!(channels(seen), ["B", "B", ""]);
    ods(&[ods_row("a", "", r#"<table:table-cell table:formula="of:=2*25"/>"#)])
        .refused("never calculated");
    ods(&[ods_row("a", "", &bid).replace("5.1.27 00:00", "5.1.27")])
        .warning("end: is a date alone");
    ods(&[ods_row("a", r#"table:number-rows-repeated="2""#, &bid)])
        .refused("is a duplicate of row 4");
}

#[test]
fn a_small_workbook_that_expands_enormously_is_refused() {
    let cell = text(&"x".repeat(30_000))
        .replace("<table:table-cell", r#"<table:table-cell table:number-columns-repeated="16000""#);
    ods(&[ods_row("a", r#"table:number-rows-repeated="1000000""#, &cell)])
        .refused("expand to over the limit");
}
