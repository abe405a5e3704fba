use clearband_formats::{
    DateOrder, Field, Format, Notes, ReadOptions, Sheet, Source, Value, read_round, requests_sheet,
};
use rust_xlsxwriter::{ExcelDateTime, Workbook};

use crate::{CLEAN, area_market, contents, market_with, read, starter};

fn in_utc() -> ReadOptions {
    ReadOptions { timezone: Some(chrono_tz::UTC), ..ReadOptions::default() }
}

#[track_caller]
fn assert_reads_as_clean(file: impl Into<Vec<u8>>, options: &ReadOptions) {
    let clean = read(starter(), CLEAN, &ReadOptions::default()).unwrap();
    assert_eq!(clean.requests().len(), 2);
    assert_eq!(
        contents(&read(starter(), file, options).unwrap_or_else(|e| panic!("{e}"))),
        contents(&clean)
    );
}

#[track_caller]
fn assert_refused(file: impl Into<Vec<u8>>, expected: &str) {
    let error = read(starter(), file, &ReadOptions::default()).unwrap_err().to_string();
    assert!(error.contains(expected), "{error}");
}

#[test]
fn encodings_change_nothing() {
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(bytes).collect::<Vec<_>>()
    };
    let marked = format!("\u{feff}{CLEAN}");
    let legacy = encoding_rs::WINDOWS_1252.encode(CLEAN).0.into_owned();
    for file in [
        marked.clone().into(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(CLEAN, u16::to_le_bytes),
        legacy,
    ] {
        assert_reads_as_clean(file, &ReadOptions::default());
    }
}

#[test]
fn layout_changes_nothing() {
    for file in [
        CLEAN.replace(',', ";"),
        CLEAN.replace(',', "\t"),
        CLEAN.replace(',', " | "),
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r"),
        CLEAN.replace('\n', ",,\n\n,,,,,,,,\n"),
        format!("Bids for January, final\n\nsep=,\n{CLEAN}"),
        CLEAN.replace(
            "id,bidder,lat,lon,start,end,bid",
            "Request ID,BIDDER,Latitude,lng,Start Time,End (UTC),Bid (USD)",
        ),
        CLEAN.replace(',', ";").replace('.', ",").replace("1234,50", "1.234,50 $"),
        CLEAN.replace("1234.50", "\"$1,234.50\""),
        CLEAN
            .replace("lat,lon", "\"lat, lon\"")
            .replace("40.75,-73.5", "\"(40.75, -73.5)\"")
            .replace("40.5,-73.25", "40.5 -73.25"),
        CLEAN
            .replace(",end,", ",hours,")
            .replace("2027-01-04T10:30:00Z", "1.5")
            .replace("2027-01-04T14:30:00Z", "1:30"),
    ] {
        assert_reads_as_clean(file, &ReadOptions::default());
    }
}

#[test]
fn an_ambiguous_file_names_the_flag_that_settles_it() {
    let local = CLEAN.replace(":00Z", "").replace("2027-01-04T", "04/01/2027 ");
    assert_refused(local.clone(), "--date-order");
    assert_refused(CLEAN.replace('Z', ""), "--timezone");
    assert_reads_as_clean(local, &ReadOptions { date_order: Some(DateOrder::Dmy), ..in_utc() });

    let renamed = CLEAN.replace(",bid\n", ",Gebot\n");
    assert_refused(renamed.clone(), "--column bid=");
    assert_reads_as_clean(
        renamed,
        &ReadOptions { columns: vec![(Field::Bid, "gebot".into())], ..ReadOptions::default() },
    );
    assert_refused(CLEAN.replace("1234.50", "\"1,234\""), "--decimal-mark");
    assert_refused(CLEAN.replace("id,", "lat,id,"), "could each be lat");
}

#[test]
fn what_would_be_misread_is_refused() {
    assert_refused(CLEAN.replace("1234.50", "1,234.50"), "line 2: has 8 values");
    assert_refused(CLEAN.replace("Société", "\"Société"), "line 2: a quotation mark");
    assert_refused(CLEAN.replace(",bid\n", ",bid (€)\n"), "not the market's currency");
    assert_refused(CLEAN.replace("1234.50", "€1234.50"), "currency USD");
    assert_refused(CLEAN.replace("40.75,-73.5", "-122.4,37.8"), "look swapped");
    assert_refused(CLEAN.replace("40.75,-73.5", "185219.9,1044131.9"), "projected");
}

#[test]
fn coordinates_that_are_possible_but_look_swapped_are_pointed_out() {
    let mut notes = Notes::new();
    read_round(
        starter(),
        &Source::new("r.csv", CLEAN.replace("lat,lon", "lon,lat")),
        &ReadOptions::default(),
        &mut notes,
    )
    .unwrap();
    assert!(notes[0].contains("look swapped"), "{notes:?}");
}

#[test]
fn every_bad_row_is_reported_with_its_line_and_field_but_not_its_bid() {
    let file = "id,bidder,lat,lon,start,end,bid,channels

a,x,40,-73,2027-01-04T10:00:00Z,2027-01-04T09:00:00Z,5,
b,x,40,-73,2027-01-03T10:00:00Z,2027-01-04T11:00:00Z,5,
c,x,40,-73,2027-01-04T10:00:00Z,2027-01-04T11:00:00Z,-777,
d,x,40,-73,2027-01-04T10:00:00Z,2027-01-04T11:00:00Z,77777777,
e,x,40,-73,2027-01-04T10:00:00Z,2027-01-04T11:00:00Z,7.777,
f,x,40,-273,2027-01-04T10:00:00Z,2027-01-04T11:00:00Z,5,
g,x,40,-73,2027-01-04T10:00:00Z,2027-01-04T11:00:00Z,5,A Z
g,x,40,-73,2027-01-04T10:00:00Z,2027-01-04T11:00:00Z,5,
h,,40,-73,soon,2027-01-04T11:00:00Z,777x,";
    let problems = read(starter(), file, &ReadOptions::default()).unwrap_err();
    let found: Vec<_> = problems
        .listed()
        .iter()
        .map(|p| (p.at.unwrap().1, p.column.unwrap(), p.message.split(':').next().unwrap()))
        .collect();
    let expected = [
        (3, 6, "end"),
        (4, 5, "start"),
        (5, 7, "bid"),
        (6, 7, "bid"),
        (7, 7, "bid"),
        (8, 4, "lon"),
        (9, 8, "channels"),
        (10, 1, "id"),
        (11, 2, "bidder"),
        (11, 5, "start"),
        (11, 7, "bid"),
    ];
    assert_eq!(found, expected);
    assert!(!problems.to_string().contains("777"), "{problems}");
    assert_refused(format!("{CLEAN}{}", "bad,row\n".repeat(100)), "... and 350 more");
}

#[test]
fn a_workbook_with_a_title_native_dates_and_binary_noise_changes_nothing() {
    let mut workbook = Workbook::new();
    workbook.add_worksheet().write(0, 0, "Read me first").unwrap();
    let (sheet, date) = (
        workbook.add_worksheet(),
        rust_xlsxwriter::Format::new().set_num_format("yyyy-mm-dd hh:mm"),
    );
    sheet
        .write(0, 1, "January")
        .unwrap()
        .write_row(2, 1, CLEAN.lines().next().unwrap().split(','))
        .unwrap();
    for (row, (id, bidder, lat, lon, hour, bid)) in [
        (3, ("a", "Société", 40.75, -73.5, 9, 1234.5000000000002)),
        (5, ("b", "Müller", 40.5, -73.25, 13, 7.0)),
    ] {
        let time = |hour, minute| {
            ExcelDateTime::from_ymd(2027, 1, 4).unwrap().and_hms(hour, minute, 0).unwrap()
        };
        sheet
            .write_row(row, 1, [id, bidder])
            .unwrap()
            .write_row(row, 3, [lat, lon])
            .unwrap()
            .write(row, 7, bid)
            .unwrap();
        sheet.write_row_with_format(row, 5, [&time(hour, 0), &time(hour + 1, 30)], &date).unwrap();
    }
    assert_reads_as_clean(workbook.save_to_buffer().unwrap(), &in_utc());
}

#[test]
fn geojson_features_change_nothing() {
    let feature = |line: &str| {
        let cell: Vec<_> = line.split(',').collect();
        let properties = format!(
            r#""bidder": "{}", "start": "{}", "end": "{}", "bid": {}"#,
            cell[1], cell[4], cell[5], cell[6]
        );
        format!(
            r#"{{"type": "Feature", "id": "{}", "properties": {{{properties}}}, "geometry": {{"type": "Point", "coordinates": [{}, {}]}}}}"#,
            cell[0], cell[3], cell[2]
        )
    };
    let features: Vec<_> = CLEAN.lines().skip(1).map(feature).collect();
    assert_reads_as_clean(
        format!(r#"{{"type": "FeatureCollection", "features": [{}]}}"#, features.join(",")),
        &ReadOptions::default(),
    );
}

#[test]
fn codes_that_lost_their_leading_zeros_are_found() {
    let file = "id,bidder,area,geometry,start,duration,bid,channels
a,x,1001,,2027-01-04T09:00:00Z,1h,5,7
b,x,,\"POLYGON((0 0, 1 0, 1 1, 0 0))\",2027-01-04T09:00:00Z,1h,5,";
    let round = read(area_market(), file, &ReadOptions::default()).unwrap();
    assert!(
        contents(&round).contains(r#""area":"01001""#)
            && contents(&round).contains(r#""channels":["07"]"#)
    );
    let error =
        read(area_market(), file.replace("1001", "1002"), &ReadOptions::default()).unwrap_err();
    assert!(error.to_string().contains("line 2, column 3: area: unknown area \"1002\""), "{error}");

    let graph = |pairs| {
        market_with(
            "name = 'g'\nmodel = 'graph'\nconflicts = 'c.csv'\n[[channels]]\nid = 'A'",
            &[("c.csv", pairs)],
        )
        .unwrap()
    };
    let file = "id,bidder,start,duration,bid\n007,x,2027-01-04T09:00:00Z,1h,5\n010,x,2027-01-04T09:00:00Z,1h,5";
    let round = read(graph("a,b\n7,10"), file, &ReadOptions::default()).unwrap();
    assert_eq!(round.market().settings().conflicts[0].a, "007");
    assert!(
        read(graph("a,b\n7,11"), file, &ReadOptions::default())
            .unwrap_err()
            .to_string()
            .contains("line 2: b: no request has the id")
    );
}

#[test]
fn text_stays_text_in_a_spreadsheet_and_comes_back_as_it_was() {
    let round = read(starter(), CLEAN.replace("Müller", "=1+1"), &ReadOptions::default()).unwrap();
    let sheet = requests_sheet(round.market(), round.requests().iter());
    let (mut csv, mut xlsx) = (Vec::new(), Vec::new());
    sheet.write_csv(&mut csv).and_then(|()| sheet.write_xlsx(&mut xlsx)).unwrap();
    assert!(String::from_utf8_lossy(&csv).contains(",'=1+1,40.5,-73.25,"));
    for file in [csv, xlsx] {
        assert_eq!(
            contents(&read(starter(), file, &ReadOptions::default()).unwrap()),
            contents(&round)
        );
    }
    let too_long =
        Sheet { headers: vec!["text"], rows: vec![vec![Value::Text("x".repeat(40_000))]] };
    assert!(too_long.write_xlsx(Vec::new()).unwrap_err().to_string().contains("Write CSV"));
    assert!(Format::of("out.pdf".as_ref()).is_err());
}

#[test]
fn limits_give_a_refusal_that_names_them() {
    assert_refused(format!("{CLEAN}{}", "x\n".repeat(1_000_000)), "limit of 1000000 rows");
    assert_refused(format!("{CLEAN}{}", ",".repeat(3 << 20)), "limit of 2 MiB");
    assert_refused("{\"a\":".repeat(500), "recursion limit");
    let nested = format!(
        "id,bidder,geometry,start,duration,bid\na,x,{},2027-01-04T09:00:00Z,1h,5",
        "GEOMETRYCOLLECTION(".repeat(50_000)
    );
    assert!(
        read(area_market(), nested, &ReadOptions::default())
            .unwrap_err()
            .to_string()
            .contains("limit of 16 levels")
    );
}

#[test]
fn a_stray_byte_in_utf8_is_named_and_does_not_garble_the_rest() {
    assert_refused([CLEAN.as_bytes(), b"c\xa0,x"].concat(), "line 4: has a byte that is not UTF-8");
}

#[test]
fn a_row_of_totals_is_left_out_but_a_request_named_total_is_not() {
    let count =
        |text: String| read(starter(), text, &ReadOptions::default()).unwrap().requests().len();
    assert_eq!(count(format!("{CLEAN}Total,,,,,,1241.50")), 2);
    assert_eq!(count(CLEAN.replace("\nb,", "\nTotal,")), 2);
}

#[test]
fn a_column_that_changes_a_values_meaning_is_heeded() {
    let file = |headers: &str, values: &str| {
        format!("id,bidder,lat,lon,start,end,bid,{headers}\na,x,40,-73,{values}")
    };
    let (local, utc) =
        ("2027-01-04 10:00,2027-01-04 12:00", "2027-01-04T09:00:00Z,2027-01-04T11:00:00Z");
    let options =
        ReadOptions { timezone: Some(chrono_tz::America::New_York), ..Default::default() };
    let seen = |file: String| contents(&read(starter(), file, &options).unwrap());
    assert_eq!(
        seen(file("Time zone,currency,hours", &format!("{local},5,Europe/Paris,$,2"))),
        seen(file("notes", &format!("{utc},5,")))
    );
    assert_refused(file("timezone", &format!("{local},5,Paris")), "row's time zone is not");
    assert_refused(file("currency", &format!("{utc},5,EUR")), "not the market's currency");
    assert_refused(file("hours", &format!("{utc},5,3")), "disagrees with the end");
    assert_refused(file("notes", &format!("{utc},1,250.00,")), "put quotes around");
    assert_refused(file("notes", &format!("{utc},1.250,")), "--decimal-mark");
    assert_refused(file("notes", "2027010409,2027010411,5,"), "is a number");
}
