//! Values in several columns, odd spellings, and what an author may have meant.

use std::path::Path;

use clearband_formats::ReadOptions;
use clearband_market::Zone;

use crate::grids::placed;
use crate::protections::zones;
use crate::workbooks::{ods_bid, ods_content, ods_row, xlsx_from};
use crate::{CLEAN, Seen, assert_says, market, open_market, refusal, see, zipped};

fn in_utc() -> ReadOptions {
    ReadOptions { timezone: Some(chrono_tz::UTC), ..ReadOptions::default() }
}

fn timed(headers: &str, cells: &str) -> Seen {
    see(open_market(""), format!("id,bidder,lat,lon,bid,{headers}\na,x,1,1,5,{cells}"), &in_utc())
}

#[test]
fn a_date_and_its_time_may_be_in_two_columns() {
    for (headers, cells) in [
        ("Start Date,Start Time,End Date,End Time", "14/01/2027,9:30 AM,14/01/2027,5 pm"),
        ("Date,From,To", "2027-01-14,09:30,17:00"),
        ("start_date,start_time,end_time", "1/14/2027 12:00:00 AM,09:30:00,17:00:00"),
        ("start,Start time (CET),hours", "14 Jan 2027,10:30,7.5"),
        (
            "start,end",
            "Thu Jan 14 2027 10:30:00 GMT+0100 (Mitteleuropäische Normalzeit),Thu Jan 14 17:00:00 UTC 2027",
        ),
    ] {
        let seen = timed(headers, cells);
        assert_eq!(
            seen.each(|draft| format!(
                "{} {}",
                draft.start.format("%F %R"),
                draft.end.format("%F %R")
            )),
            ["2027-01-14 09:30 2027-01-14 17:00"],
            "{headers}"
        );
        seen.quietly();
    }
    timed("date,start,hours", "2026-12-01,2027-01-14 09:30,1")
        .warning("ignored column(s): \"date\"");
    timed("Start Date,Start Time,hours", ",09:30,1").refused("start");
}

#[test]
fn a_coordinate_may_be_in_several_columns_or_have_its_letter_inside() {
    for (headers, cells) in [
        (
            "lat_degrees,lat_minutes,lat_seconds,lat_direction,long_degrees,long_minutes,long_seconds,long_direction",
            "33,30,36,South,1,15,0,West",
        ),
        (
            "SID_LAT_N_S,SID_LAT_DEG,SID_LAT_MIN,SID_LAT_SEC,SID_LONG_DEG,SID_LONG_MIN,SID_LONG_SEC,SID_LONG_E_W",
            "S,33,30,36.0,1,15,0,W",
        ),
        ("Lat (deg),Lat (min),Lon (deg),Lon (min)", "-33,30.6,-1,15"),
        ("lat_deg,lat_min,lat_sec,lon_deg,lon_min,lon_sec", "-33.00,30.00,36.00,-1.000,15.0,0.00"),
        ("Lat_Deg,Lat_Minute,Lat_Second,Long_Deg,Long_Minut,LONG_DIREC", "-33,30,36,1,15,W"),
        ("Lat Deg,Min,Sec,Dir,Long Deg,Min,Sec,Dir", "33,30,36,S,1,15,0,W"),
        ("lat,N/S,lon,E/W", "33.51,S,-1.25,W"),
        ("lat,S/N,lon,W/E", "33.51,S,1.25,W"),
        ("lat,lon", "33S30'36'',1W15"),
        ("lat,lon", "33S3036,01W1500"),
    ] {
        placed(headers, cells).quietly().is_at([-1.25, -33.51]);
    }
    placed("lat,lon", "52N30,21E01").is_at([21.0 + 1.0 / 60.0, 52.5]);
    placed("lat,lat_min,lon", "40,39,5").warning("lat_min").is_at([5.0, 40.0]);
    placed("lat_deg,lat_min,lat_sec,lon", "40,,30,5").refused("lat");
}

#[test]
fn kml_with_only_commas_is_read_if_it_can_mean_only_one_thing() {
    let read = |numbers: &str| {
        zones(
            format!(
                "<kml><Placemark><Polygon><outerBoundaryIs><coordinates>{numbers}</coordinates></outerBoundaryIs></Polygon></Placemark></kml>"
            ),
            "",
        )
    };
    let corners = vec![[4.1, 52.0], [4.2, 52.0], [4.2, 52.1]];
    for numbers in ["4.1,52,4.2,52,4.2,52.1", "4.1,52,0,4.2,52,0,4.2,52.1,0"] {
        assert_eq!(
            read(numbers).unwrap().settings.protections[0].zone,
            Zone::Polygons(vec![vec![corners.clone()]])
        );
    }
    for doubtful in ["1.1,1,1.2,1,1.2,1.1", "4,1,52,0,4,2,52,1"] {
        assert_says(&refusal(read(doubtful)), "put a space");
    }
}

#[test]
fn pasted_toml_is_read_or_its_curly_quotes_are_named() {
    let toml = "name\u{a0}=\u{202f}'a\u{a0}b' # it's\n\u{200b}model = 'point'\n[[channels]]\n\u{3000}id = 'A'";
    assert_eq!(market(toml, Path::new(".")).unwrap().settings.name, "a\u{a0}b");
    assert_says(&refusal(market("name = “m”", Path::new("."))), "curly quotation marks");
}

#[test]
fn a_file_that_is_no_table_is_called_what_it_is() {
    for (file, name) in [
        ("\n<!DOCTYPE html><title>Sign in</title>", "HTML"),
        ("MIME-Version: 1.0\nContent-Type: text/html", "HTML"),
        ("<?xml version='1.0'?><Workbook><Table/></Workbook>", "XML format of 2003"),
        ("<?xml version='1.0'?><gpx/>", "XML, but not KML"),
        (r#"{"geometryType": "esriGeometryPoint", "features": []}"#, "f=geojson"),
    ] {
        see(open_market(""), file, &in_utc()).refused(name);
    }
}

#[test]
fn a_struck_row_and_one_firm_in_two_spellings_are_pointed_out() {
    let struck = rust_xlsxwriter::Format::new().set_font_strikethrough();
    let xlsx = xlsx_from(1, |sheet| {
        sheet.write_with_format(3, 6, 20, &struck).unwrap();
    });
    see(open_market(""), xlsx, &in_utc()).warning("row 4: is struck through");
    let style = "<style:style style:name='out'><style:text-properties style:text-line-through-style='solid'/></style:style>";
    let ods = ods_content(&ods_row("a", "", &ods_bid("table:style-name='out'"))).replacen(
        "<table:table ",
        &format!("{style}<table:table "),
        1,
    );
    see(open_market(""), zipped(&[("content.xml", ods)]), &in_utc()).warning("is struck through");

    let firms = |one: &str, other: &str| {
        see(open_market(""), CLEAN.replace("Société", one).replace("Müller", other), &in_utc())
    };
    firms("Oak & Ash Ltd.", "OAK AND ASH LTD").warning("count as different bidders");
    firms("unit 1-2", "unit 12").quietly();
}

#[test]
fn places_that_do_not_belong_on_a_plane_are_pointed_out() {
    let toml = "name = 'm'\nmodel = 'point'\ncoordinates = 'planar'\nprotections = [{ x = 600100, y = 199900, radius_m = 500 }]\n[[channels]]\nid = 'A'\ninterference_radius_m = 100";
    let at = |places: &[&str]| {
        let rows: String = places
            .iter()
            .enumerate()
            .map(|(id, xy)| format!("\n{id},x,2027-01-04T09:00Z,1,5,{xy}"))
            .collect();
        see(
            market(toml, Path::new(".")).unwrap(),
            format!("id,bidder,start,hours,bid,x,y{rows}"),
            &in_utc(),
        )
    };
    at(&["199900,610000"]).warning("line 2: x and y look swapped");
    at(&["7.5,47"]).warning("looks like degrees");
    let in_degrees =
        market(toml.replace("x = 600100, y = 199900", "x = 7.5, y = 47"), Path::new("."));
    see(
        in_degrees.unwrap(),
        "id,bidder,start,hours,bid,x,y\na,x,2027-01-04T09:00Z,1,5,610000,199900",
        &in_utc(),
    )
    .warning("which look like degrees");
    at(&["610000,199900", "620000,199900", "0,0"]).warning("line 4: the place is 0, 0");
    at(&["610000,199900", "12.5,40"]).quietly();
    let zone = clearband_formats::Source::new(
        "z",
        r#"{"type": "Point", "coordinates": [7.4412, 46.9513]}"#,
    );
    let (toml, mut notes) = (toml.replace("x = 600100, y = 199900", "file = 'z'"), Vec::new());
    clearband_formats::MarketFile::among(
        &clearband_formats::Source::new("m", toml),
        &[zone],
        &mut notes,
    )
    .unwrap();
    assert_says(&notes.concat(), "z: looks like degrees");
}
