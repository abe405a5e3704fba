//! National grids. The expected places are PROJ's.

use clearband_formats::ReadOptions;
use clearband_market::Place;

use crate::maps::{Shape, shapefile};
use crate::protections::zones;
use crate::{Seen, open_market, refusal, see, zipped};

const PLACES: [(u32, [f64; 2], [f64; 2]); 15] = [
    (27700, [429736.9, 433837.9], [-1.55, 53.8]),
    (27700, [147446.6, 931530.3], [-6.3, 58.2]),
    (2056, [2600104.1, 1199879.6], [7.44, 46.95]),
    (21781, [781243.5, 152581.6], [9.8, 46.5]),
    (2154, [892394.8, 6247424.6], [5.37, 43.3]),
    (28992, [121819.4, 487013.8], [4.9, 52.37]),
    (28355, [320422.8, 5813305.2], [144.96, -37.81]),
    (7856, [333510.7, 6250800.2], [151.2, -33.87]),
    (32618, [584457.1, 4508156.0], [-74.0, 40.72]),
    (32734, [261488.8, 6243716.3], [18.42, -33.92]),
    (25832, [691928.1, 5335080.2], [11.58, 48.14]),
    (2263, [989791.5, 212522.5], [-73.98, 40.75]),
    (3857, [2011543.2, 8252057.0], [18.07, 59.33]),
    (29903, [333825.9, 374388.2], [-5.93, 54.6]),
    (4277, [-1.548464, 53.799779], [-1.55, 53.8]),
];
pub const LEEDS: [f64; 2] = PLACES[0].2;

/// As ArcGIS and QGIS write it, with no code and no datum shift.
pub const BRITISH_PRJ: &str = r#"PROJCS["British_National_Grid",GEOGCS["GCS_OSGB_1936",DATUM["D_OSGB_1936",SPHEROID["Airy_1830",6377563.396,299.3249646]],PRIMEM["Greenwich",0.0],UNIT["Degree",0.0174532925199433]],PROJECTION["Transverse_Mercator"],PARAMETER["False_Easting",400000.0],PARAMETER["False_Northing",-100000.0],PARAMETER["Central_Meridian",-2.0],PARAMETER["Scale_Factor",0.9996012717],PARAMETER["Latitude_Of_Origin",49.0],UNIT["Meter",1.0]]"#;
const SWISS_PRJ: &str = r#"PROJCS["CH1903+_LV95",GEOGCS["GCS_CH1903+",DATUM["D_CH1903+",SPHEROID["Bessel_1841",6377397.155,299.1528128]],PRIMEM["Greenwich",0.0],UNIT["Degree",0.0174532925199433]],PROJECTION["Hotine_Oblique_Mercator_Azimuth_Center"],PARAMETER["False_Easting",2600000.0],PARAMETER["False_Northing",1200000.0],PARAMETER["Scale_Factor",1.0],PARAMETER["Azimuth",90.0],PARAMETER["Longitude_Of_Center",7.43958333333333],PARAMETER["Latitude_Of_Center",46.9524055555556],UNIT["Meter",1.0]]"#;

/// One request, whose place is `cells` under `headers`.
pub fn placed_with(headers: &str, cells: &str, options: &ReadOptions) -> Seen {
    see(
        open_market(""),
        format!("id,bidder,start,hours,bid,{headers}\na,x,2027-01-04T09:00Z,1,5,{cells}"),
        options,
    )
}

pub fn placed(headers: &str, cells: &str) -> Seen {
    placed_with(headers, cells, &ReadOptions::default())
}

/// To within two metres.
#[track_caller]
pub fn assert_near(found: [f64; 2], expected: [f64; 2]) {
    assert!(
        (0..2).all(|axis| (found[axis] - expected[axis]).abs() < 2e-5),
        "{found:?} is not {expected:?}"
    );
}

impl Seen {
    #[track_caller]
    pub fn is_at(&self, expected: [f64; 2]) {
        let Place::Point(found) = self.drafts.as_ref().unwrap()[0].place else {
            panic!("no point")
        };
        assert_near(found, expected);
    }
}

#[test]
fn a_grid_is_converted_wherever_it_is_named() {
    for (code, [x, y], expected) in PLACES {
        placed("easting,northing,crs", &format!("{x},{y},EPSG:{code}")).quietly().is_at(expected);
        placed(&format!("X (EPSG:{code}),Y (EPSG:{code})"), &format!("{x},{y}")).is_at(expected);
        placed("wkt", &format!("SRID={code};POINT({x} {y})")).quietly().is_at(expected);
        placed_with(
            "x,y",
            &format!("{x},{y}"),
            &ReadOptions { crs: Some(code.to_string()), ..Default::default() },
        )
        .is_at(expected);
    }
    placed("x,y,crs", "\"429,736.9\",\"433,837.9\",British National Grid")
        .warning("x was read as the easting")
        .is_at(LEEDS);
    placed("point,crs", "584457.1 4508156.0,WGS 84 / UTM zone 18N").is_at([-74.0, 40.72]);
}

#[test]
fn a_prj_file_gets_its_datum_shift_by_name_or_is_refused_by_name() {
    let read =
        |prj: &str, xy| zones(zipped(&shapefile(&[("a", Shape::Point(xy))], prj)), "radius_m = 5");
    for (prj, (_, xy, expected)) in [(BRITISH_PRJ, PLACES[0]), (SWISS_PRJ, PLACES[2])] {
        let clearband_market::Zone::Circle { centre, .. } =
            read(prj, xy).unwrap().settings.protections[0].zone
        else {
            panic!()
        };
        assert_near(centre, expected);
    }
    let unknown = refusal(read(&BRITISH_PRJ.replace("D_OSGB_1936", "D_Local"), PLACES[0].1));
    crate::assert_says(&unknown, "\"British_National_Grid\", which cannot be converted");
    crate::assert_says(&refusal(read("", PLACES[0].1)), "name their grid");
}

#[test]
fn a_grid_reference_names_its_own_grid() {
    for reference in ["SE 29737 33838", "se2973733838", "SE29737 33838"] {
        placed("NGR", reference).quietly().is_at(LEEDS);
    }
    placed("location", "NB 47447 31530").is_at([-6.3, 58.2]);
    placed("Grid ref", "IJ 33826 74388").is_at([-5.93, 54.6]);
    placed("NGR", "SE 297 338").warning("a square of 100 m");
    for wrong in ["SE 2973 338", "SI 297 338", "29737 33838"] {
        placed("NGR", wrong).refused("is not a British grid reference");
    }
}

#[test]
fn what_cannot_be_converted_well_or_does_not_fit_its_grid_is_refused() {
    for code in [4267, 26718, 23031, 27200, 4807] {
        placed("x,y,crs", &format!("500000,4500000,EPSG:{code}"))
            .refused(&format!("\"EPSG:{code}\", which cannot be converted"));
    }
    placed("Y,X,crs", "600104,199880,EPSG:21781").refused("or swap them");
    placed("lat,lon,crs", "53.8,-1.55,EPSG:27700").refused("looks like degrees");
    placed("easting,northing", "429737,433838").refused("name their grid with --crs");
}

#[test]
fn a_long_edge_stays_straight_in_its_own_grid() {
    let square =
        "name,wkt\nz,\"POLYGON((300000 400000, 500000 400000, 500000 433900, 300000 433900))\"";
    let market = zones(square, "crs = 'EPSG:27700'").unwrap();
    // 62 m inside an edge that bows by a kilometre.
    let (round, _) = crate::read_noting(
        market,
        "id,bidder,lat,lon,start,hours,bid\na,x,53.8,-1.55,2027-01-04T09:00Z,1,5",
    )
    .unwrap();
    assert!(round.requests()[0].placements().offered().is_empty());
}
