//! Antennas, receivers and terrain.

use clearband_formats::{
    MarketFile, Notes, Problems, ReadOptions, Source, find_terrain, requests_sheet,
};
use clearband_market::Antenna;

use crate::{Seen, assert_says, contents, market_with, open_market, read, refusal, see, zipped};

const TERMS: &str = "name = 'm'\nmodel = 'radio'\n\
    band = { low_mhz = 3800, high_mhz = 3840, channel_mhz = 10 }\n\
    power.low = { eirp_dbm_per_mhz = 8, max_height_m = '100 ft' }\n\
    [radio]\nmax_interference_dbm_per_mhz = -100\n";

pub const RECEIVER: &str = "[[receivers]]\nname = 'dish'\nlat = 43.5\nlon = 5.5\nheight_m = 8\n\
    max_interference_dbm_per_mhz = -119\n";

/// A radio market, with `more` at the end of its `[radio]` table.
pub fn radio_with(more: &str, files: &[(&str, &[u8])]) -> Result<MarketFile, Problems> {
    market_with(&format!("{TERMS}{more}"), files)
}

pub fn free_space() -> MarketFile {
    radio_with("", &[]).unwrap()
}

/// An SRTM tile of 121 by 121 samples, all at one height.
fn plateau(height_m: i16) -> Vec<u8> {
    height_m.to_be_bytes().repeat(121 * 121)
}

fn request_at(lat_and_lon: &str, headers: &str, cells: &str) -> String {
    format!(
        "id,bidder,lat,lon,start,hours,bid,{headers}\na,x,{lat_and_lon},2027-01-04T09:00Z,1,5,{cells}"
    )
}

fn seen(headers: &str, cells: &str) -> Seen {
    see(free_space(), request_at("43.5,5.5", headers, cells), &ReadOptions::default())
}

#[track_caller]
fn antenna(headers: &str, cells: &str) -> Antenna {
    seen(headers, cells).quietly().drafts.unwrap()[0].antenna()
}

#[test]
fn feet_are_honoured_in_a_header_and_in_a_cell() {
    let in_feet = [
        ("Height (ft)", "50"),
        ("height_ft", "50"),
        ("AntennaHeightFt", "50"),
        ("Height [feet AGL]", "50"),
        ("height_m", "50 ft"),
        ("height", "50'"),
        ("Height (ft)", "15.24 m"),
    ];
    for (header, cell) in in_feet {
        assert_eq!(antenna(header, cell).height_m, Some(15.24), "{header}: {cell}");
    }
}

#[test]
fn a_height_above_the_sea_is_never_taken_for_one_above_the_ground() {
    for (header, cell) in [("Height (m AMSL)", "20"), ("height_m", "20 m ASL")] {
        seen(header, cell).refused("give the height above the ground");
    }
}

#[test]
fn walls_and_aim_are_read_as_people_type_them() {
    assert_eq!(
        antenna(
            "height,Indoor/Outdoor,Azimuth (°),HPBW,Front to back",
            "3,Indoor,120°,65 deg,25 dB"
        ),
        Antenna {
            height_m: Some(3.0),
            indoor: true,
            azimuth_deg: Some(120.0),
            beamwidth_deg: Some(65.0),
            front_to_back_db: Some(25.0),
        }
    );
    assert_eq!(
        antenna("height,indoor,azimuth,beamwidth", "3,no,,"),
        Antenna { height_m: Some(3.0), ..Antenna::default() }
    );
}

#[test]
fn a_bad_antenna_is_refused_at_its_cell() {
    seen("height_m", "").refused("line 2, column 8: height_m: is needed");
    seen("height_m", "0.4").refused("line 2, column 8: height_m: 0.4 is not between");
    seen("height_m", "tall").refused("such as 12 or 40 ft");
    seen("height_m", "31").refused("31 is over the limit of 30.48 for the power class \"low\"");
    seen("height_m,indoor", "3,partly").refused("column 9: indoor: must be yes or no");
    seen("height_m,azimuth_deg", "3,90").refused("beamwidth_deg: is needed beside azimuth_deg");
    seen("height_m,azimuth_deg,beamwidth_deg", "3,400,65")
        .refused("column 9: azimuth_deg: 400 is not between");
    seen("height_m,Azimuth (rad),beamwidth_deg", "3,1,65").refused("degrees from true north");
}

#[test]
fn another_model_ignores_an_antenna_and_says_so() {
    let requests = request_at("43.5,5.5", "height_m", "12");
    let read = see(open_market(""), requests, &ReadOptions::default());
    assert_eq!(
        read.warning("not of the radio model").each(|draft| draft.antenna.is_some()),
        ["false"]
    );
}

#[test]
fn a_clean_file_reads_back_with_the_same_antennas() {
    let headers = "Height (ft),indoor,azimuth_deg,beamwidth_deg,front_to_back_db";
    let requests = request_at("43.5,5.5", headers, "33,yes,-10.5,65,0");
    let round = read(free_space(), requests, &ReadOptions::default()).unwrap();
    let mut clean = Vec::new();
    requests_sheet(round.market(), round.requests().iter()).write_csv(&mut clean).unwrap();
    let again = read(free_space(), clean, &ReadOptions::default()).unwrap();
    assert_eq!(contents(&again), contents(&round));
}

#[test]
fn a_row_of_receivers_takes_what_it_leaves_empty_from_the_market() {
    let table = "[[receivers]]\nfile = 'dishes.csv'\nheight_m = 5\nlow_mhz = 3820\n\
        max_interference_dbm_per_mhz = -119\n";
    let rows = "name;lat;lon;Height (ft);gain_dbi;max_interference_dbm_per_mhz\n\
        north;43,6;5,5;50;30;-125\nsouth;43,4;5,5;;;\n";
    let file = radio_with(table, &[("dishes.csv", rows.as_bytes())]).unwrap();
    let market = file.into_market().unwrap();
    let terms = market.receivers().iter().map(|one| {
        let (height_m, low_mhz) = (one.antenna.height_m.unwrap(), one.scope.low_mhz.unwrap());
        let limit = one.max_interference_dbm_per_mhz;
        format!("{} {:?} {height_m} {} {limit} {low_mhz}", one.name, one.place, one.gain_dbi)
    });
    assert_eq!(
        Vec::from_iter(terms),
        ["north [5.5, 43.6] 15.24 30 -125 3820", "south [5.5, 43.4] 5 0 -119 3820"]
    );

    let with = |rows: &str| refusal(radio_with(table, &[("dishes.csv", rows.as_bytes())]));
    assert_says(&with("lat,lon,height_m\n43,5,8\n43,5,0\n"), "dishes.csv line 3");
    assert_says(&with("lat,lon,Gain (dBd)\n43,5,8\n"), "must be in dBi");
    assert_says(
        &with("lat,lon,low_mhz,high_mhz\n43,5,3.8,3.84\n"),
        "would meet it in another unit",
    );
}

#[test]
fn a_receiver_that_guards_no_channel_is_pointed_out() {
    let notes = |low_mhz: u32| {
        let toml = Source::new("m", format!("{TERMS}{RECEIVER}low_mhz = {low_mhz}"));
        let mut notes = Notes::new();
        MarketFile::among(&toml, &[], &mut notes).unwrap();
        notes.concat()
    };
    assert_says(&notes(3840), "1 receiver(s), such as \"dish\", listen outside");
    assert!(!notes(3839).contains("listen outside"));
}

#[test]
fn bad_radio_settings_are_refused_with_their_key() {
    let refused = |more: &str, part: &str| assert_says(&refusal(radio_with(more, &[])), part);
    refused("time_percent = 100", "radio.time_percent: 100 is not between");
    refused("climate = 'polar'", "continental-temperate");
    refused("terrain = []", "leave it out to mean free space");
    refused("terrain = ['N43E005.hgt']", "N43E005.hgt");
    refused(&RECEIVER.replace("height_m = 8\n", ""), "receivers[0].height_m: is needed");
    refused(&RECEIVER.replace("lat = 43.5\nlon = 5.5\n", ""), "either a file, or a place");
    let of_points = market_with(&TERMS.replace("'radio'", "'point'"), &[("none", "")]);
    assert_says(&refusal(of_points), "needs model = \"radio\"");
}

#[test]
fn a_site_off_the_terrain_is_told_its_tile_unless_the_rest_is_sea() {
    let tile = zipped(&[("N43E005.hgt", plateau(100))]);
    let market =
        |more: &str| radio_with(&format!("terrain = ['t.zip']\n{more}"), &[("t.zip", &tile)]);
    let off_it = |more: &str| {
        let requests = request_at("44.5,5.5", "height_m", "10");
        see(market(more).unwrap(), requests, &ReadOptions::default())
    };
    off_it("").refused("line 2, column 3: lat: this place is off the market's terrain");
    off_it("").refused("add the tile N44E005");
    assert_eq!(off_it("missing_terrain = 'sea'").each(|draft| draft.id.clone()), ["a"]);
    assert_says(&refusal(market(&RECEIVER.replace("5.5", "-0.5"))), "add the tile N43W001");
}

#[test]
fn a_damaged_terrain_file_is_named_with_the_remedy() {
    let cut_short = &plateau(100)[..1001];
    let message = refusal(radio_with("terrain = ['N43E005.hgt']", &[("N43E005.hgt", cut_short)]));
    assert_says(&message, "N43E005.hgt: has 1001 bytes");
    assert_says(&message, "download it again");
}

#[test]
fn terrain_is_found_by_its_heights_whatever_its_format() {
    let file = radio_with("terrain = ['N43E005.hgt']", &[("N43E005.hgt", &plateau(100))]);
    let market = file.unwrap().into_market().unwrap();
    let radio = market.settings().radio.as_ref().unwrap();
    let folder = tempfile::tempdir().unwrap();
    let find = || find_terrain(radio, folder.path()).map_err(|problem| problem.to_string());
    assert_says(&find().unwrap_err(), "`clearband audit terrain` downloads it");

    std::fs::write(folder.path().join("N43E005.hgt"), plateau(101)).unwrap();
    assert_says(&find().unwrap_err(), "covers the same ground, but its heights differ");

    let geotiff = clearband_terrain::write_geotiff(&market.terrain().unwrap().grids()[0]);
    std::fs::write(folder.path().join("any name.TIF"), geotiff).unwrap();
    assert_eq!(find().unwrap().unwrap().height_m([43.5, 5.5]), Some(100.0));
}
