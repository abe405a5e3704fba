//! Paths over made-up ground.

#![allow(clippy::unwrap_used, missing_docs)]

use clearband_propagation::{
    Climate, Conditions, Coverage, Grid, Itm, Lattice, MissingTerrain, Path, Polarisation,
    Position, Profile, Propagation, Site, Terrain, free_space_loss_db, free_space_reach_m,
};
use proptest::prelude::*;
use strum::VariantArray;

/// The square degree with this south-west corner, at 121 samples a side.
fn square(south_deg: f64, west_deg: f64) -> Lattice {
    let step_deg = 1.0 / 120.0;
    let north_deg = south_deg + 1.0;
    Lattice {
        north_deg,
        west_deg,
        lat_step_deg: step_deg,
        lon_step_deg: step_deg,
        rows: 121,
        columns: 121,
    }
}

/// A grid with the height that `ground` gives for each latitude and longitude.
fn grid(lattice: Lattice, ground: impl Fn(f64, f64) -> f64) -> Grid {
    let height = |at: u32| {
        let (row, column) = (f64::from(at / lattice.columns), f64::from(at % lattice.columns));
        let lat = lattice.north_deg - row * lattice.lat_step_deg;
        ground(lat, lattice.west_deg + column * lattice.lon_step_deg) as f32
    };
    Grid::new(lattice, (0..lattice.rows * lattice.columns).map(height).collect()).unwrap()
}

fn terrain(grids: Vec<Grid>) -> Terrain {
    Terrain::new(grids, MissingTerrain::Error).unwrap()
}

fn site(lat: f64, lon: f64) -> Site {
    Site { position: Position::new(lat, lon), height_m: 10.0 }
}

fn loss_db(terrain: &Terrain, a: Site, b: Site) -> Result<f64, String> {
    let propagation = Propagation::new(3800.0, &Conditions::default(), 30.0);
    propagation.loss_db(&Path::new([&a, &b]), Some(terrain)).map_err(|tile| tile.to_string())
}

fn heights(terrain: &Terrain, a: Site, b: Site, steps: u32) -> Vec<f64> {
    let profile = Path::new([&a, &b]).profile(terrain, steps).unwrap();
    profile.heights_m().iter().map(|height| (height * 10.0).round() / 10.0).collect()
}

#[test]
fn free_space_takes_100_db_in_628_m_at_3800_mhz() {
    assert_eq!(free_space_reach_m(3800.0, 100.0).round(), 628.0);
    assert!((free_space_loss_db(3800.0, 627.65) - 100.0).abs() < 0.001);
    assert_eq!(free_space_loss_db(3800.0, 0.0), free_space_loss_db(3800.0, 1.0));
}

#[test]
fn distances_and_bearings_are_those_of_the_sphere() {
    let origin = Position::new(0.0, 179.5);
    for (lat, lon, bearing) in [(1.0, 179.5, 0.0), (0.0, -179.5, 90.0), (0.0, 178.5, -90.0)] {
        let other = Position::new(lat, lon);
        assert!((origin.distance_m(&other) - 111_194.93).abs() < 0.01);
        assert!((origin.bearing_deg(&other) - bearing).abs() < 1e-9);
    }
}

#[test]
fn a_ridge_hides_a_site_unless_the_path_is_under_a_kilometre() {
    let flat = terrain(vec![grid(square(43.0, 5.0), |_, _| 0.0)]);
    let is_crest = |lat: f64| (lat - 43.5).abs() < 0.001;
    let ridge = terrain(vec![grid(square(43.0, 5.0), |lat, _| 300.0 * f64::from(is_crest(lat)))]);
    let across = |terrain, degrees: f64| {
        loss_db(terrain, site(43.5 - degrees, 5.5), site(43.5 + degrees, 5.5)).unwrap()
    };
    assert!((across(&flat, 0.02) - free_space_loss_db(3800.0, 4447.8)).abs() < 0.01);
    assert!(across(&ridge, 0.02) > across(&flat, 0.02) + 40.0);
    assert_eq!(across(&ridge, 0.0044), across(&flat, 0.0044));
}

#[test]
fn heights_are_bilinear_and_the_first_grid_counts() {
    let slope = grid(square(43.0, 5.0), |lat, lon| 1000.0 * (lat - 43.0) + 100.0 * (lon - 5.0));
    let patch =
        Lattice { north_deg: 43.35, west_deg: 5.45, rows: 13, columns: 13, ..square(0.0, 0.0) };
    let patch = grid(patch, |_, _| 7.0);
    let (a, b) = (site(43.101, 5.503), site(43.501, 5.503));
    let patched = terrain(vec![patch.clone(), slope.clone()]);
    assert_eq!(heights(&patched, a, b, 4), [151.3, 251.3, 7.0, 451.3, 551.3]);
    assert_eq!(heights(&terrain(vec![slope, patch]), a, b, 4), [151.3, 251.3, 351.3, 451.3, 551.3]);
}

#[test]
fn a_path_crosses_the_antimeridian_and_the_crack_between_tiles_that_share_no_edge() {
    let short = |west_deg| Lattice { rows: 120, columns: 120, ..square(-17.0, west_deg) };
    let fiji = terrain(vec![grid(short(179.0), |_, _| 10.0), grid(short(-180.0), |_, _| 20.0)]);
    assert_eq!(
        heights(&fiji, site(-16.5, 179.99), site(-16.5, -179.992), 3),
        [10.0, 10.0, 20.0, 20.0]
    );
}

#[test]
fn a_gap_is_named_as_its_tile_unless_it_is_sea() {
    let corner = [square(-1.0, -1.0), square(-1.0, 0.0), square(0.0, 0.0)];
    let grids: Vec<_> = corner.iter().map(|&lattice| grid(lattice, |_, _| 50.0)).collect();
    let (a, b) = (site(-0.05, -0.2), site(0.2, 0.05));
    assert_eq!(loss_db(&terrain(grids.clone()), a, b).unwrap_err(), "N00W001");
    assert_eq!(
        heights(&Terrain::new(grids, MissingTerrain::Sea).unwrap(), a, b, 2),
        [50.0, 0.0, 50.0]
    );

    let coverage = Coverage::new(corner.iter()).unwrap();
    assert_eq!(coverage.check_site(&a.position), Ok(()));
    assert_eq!(
        coverage.check_site(&site(-12.3, 130.9).position).unwrap_err().to_string(),
        "S13E130"
    );
    assert_eq!(coverage.check_paths_around(&a.position, 5000.0), Ok(()));
    assert_eq!(
        coverage.check_paths_around(&a.position, 9000.0).unwrap_err().to_string(),
        "N00W001"
    );
    assert!(coverage.check_path([&a.position, &b.position]).is_err());
    assert_eq!(coverage.check_path([&a.position, &site(-0.5, 0.5).position]), Ok(()));
}

/// Were this an error, any two bidders on the edge of the terrain could stop a round.
#[test]
fn a_great_circle_that_bows_past_the_outer_edge_keeps_to_the_edge() {
    let fine = Lattice { lat_step_deg: 1.0 / 3600.0, ..square(59.0, 5.0) };
    let north = terrain(vec![grid(fine, |lat, _| if lat == 60.0 { 80.0 } else { 0.0 })]);
    assert_eq!(heights(&north, site(60.0, 5.05), site(60.0, 5.95), 2), [80.0; 3]);
}

/// Hills of this height, over so many steps of this length.
fn hills(steps: u32, step_m: f64, height_m: f64) -> Profile {
    let wave = |step: u32, period: u32| {
        f64::from((step % period).abs_diff(period / 2)) / f64::from(period)
    };
    let ground =
        (0..=steps).map(|step| 200.0 + height_m * (wave(step + 9, 94) + wave(step, 26) / 3.0));
    Profile::new(step_m, ground.collect()).unwrap()
}

/// The first figure of each case is from itmlogic 1.2, a translation of NTIA's Fortran. The second
/// is ours to the last bit: if it changes, so may the outcome of a stored round.
#[test]
fn the_model_agrees_with_an_independent_program_and_keeps_its_bits() {
    use Climate::*;
    #[rustfmt::skip]
    let cases = [
        (hills(67, 30.0, 0.0), [10.0, 2.0], 3800.0, ContinentalTemperate, [50.0, 50.0], 110.11, 110.10739473202119),
        (hills(211, 30.0, 20.0), [30.0, 25.0], 3800.0, ContinentalTemperate, [10.0, 50.0], 119.90, 119.89777383534688),
        (hills(263, 30.0, 200.0), [8.0, 25.0], 3800.0, MaritimeTemperateLand, [10.0, 90.0], 158.18, 158.1862637158937),
        (hills(977, 29.0, 60.0), [3.0, 3.0], 700.0, Equatorial, [90.0, 30.0], 174.55, 174.55395226484245),
        (hills(701, 45.0, 5.0), [1.5, 2.0], 30.0, Desert, [1.0, 50.0], 139.27, 139.27394593443805),
        (hills(1499, 66.0, 300.0), [50.0, 12.0], 12000.0, MaritimeSubtropical, [5.0, 70.0], 222.47, 222.4719448689799),
        (hills(1499, 200.0, 40.0), [20.0, 100.0], 1800.0, MaritimeTemperateSea, [50.0, 50.0], 209.67, 209.6722577724884),
        (hills(1201, 330.0, 900.0), [10.0, 10.0], 100.0, ContinentalSubtropical, [0.5, 20.0], 160.41, 160.416052476148),
        (hills(407, 50.0, 10.0), [900.0, 40.0], 450.0, ContinentalTemperate, [50.0, 95.0], 124.21, 124.20750321688111),
    ];
    for (
        profile,
        heights_m,
        mhz,
        climate,
        [time_percent, confidence_percent],
        theirs_db,
        ours_db,
    ) in cases
    {
        let conditions =
            Conditions { climate, time_percent, confidence_percent, ..Conditions::default() };
        let loss_db = Itm::new(mhz, &conditions).loss_db(&profile, heights_m);
        assert!((loss_db - theirs_db).abs() < 0.02, "{loss_db} against {theirs_db}");
        assert_eq!(loss_db, ours_db);
    }
}

fn conditions() -> impl Strategy<Value = Conditions> {
    let percent = || prop_oneof![0.1..=99.9, Just(0.1), Just(99.9)];
    let ground =
        (prop_oneof![1.1..=100.0, Just(1.1)], prop_oneof![0.0..=10.0, Just(0.0), Just(0.005)]);
    let polarisation =
        prop::sample::select(&[Polarisation::Horizontal, Polarisation::Vertical][..]);
    (
        percent(),
        percent(),
        prop::sample::select(Climate::VARIANTS),
        250.0..=400.0,
        ground,
        polarisation,
    )
        .prop_map(
            |(time_percent, confidence_percent, climate, refractivity, ground, polarisation)| {
                Conditions {
                    time_percent,
                    confidence_percent,
                    climate,
                    refractivity,
                    ground_permittivity: ground.0,
                    ground_conductivity: ground.1,
                    polarisation,
                }
            },
        )
}

/// Plains, cliffs, spikes and noise, from the lowest ground that a grid takes to the highest.
fn ground() -> impl Strategy<Value = Vec<f64>> {
    let height = prop_oneof![-500.0..=9000.0, 0.0..30.0, Just(-500.0), Just(0.0), Just(9000.0)];
    let runs = prop::collection::vec((height, prop_oneof![1..3_usize, 1..200_usize]), 2..40);
    runs.prop_map(|runs| {
        runs.into_iter().flat_map(|(height, count)| vec![height; count]).take(1501).collect()
    })
}

proptest! {
    #![proptest_config(ProptestConfig { cases: ProptestConfig::default().cases * 40, ..Default::default() })]

    #[test]
    fn no_ground_gives_a_loss_that_is_not_a_number(
        ground in ground(), conditions in conditions(), km_exponent in 0.0..3.0, mhz_exponent in 0.0..=3.0,
        heights in prop::array::uniform2(prop_oneof![0.5..=3000.0, 0.5..30.0, Just(0.5), Just(3000.0)]),
    ) {
        let step_m = 1000.0 * 10_f64.powf(km_exponent) / (ground.len() - 1) as f64;
        let itm = Itm::new(20.0 * 10_f64.powf(mhz_exponent), &conditions);
        let loss_db = itm.loss_db(&Profile::new(step_m, ground).unwrap(), heights);
        prop_assert!(loss_db.is_finite(), "{loss_db}");
    }
}

proptest! {
    #[test]
    fn a_loss_is_the_same_from_both_ends_and_never_under_free_space(
        samples in prop::collection::vec(prop_oneof![9 => -600.0..9100_f32, 1 => Just(f32::NAN)], 36),
        corner in prop::sample::select(&[(43.0, 5.0), (89.0, 179.0), (-90.0, -180.0), (-1.0, -1.0)][..]),
        shares in prop::array::uniform4(prop_oneof![0.0..=1.0, Just(0.0), Just(1.0)]),
    ) {
        let lattice = Lattice { lat_step_deg: 0.2, lon_step_deg: 0.2, rows: 6, columns: 6, ..square(corner.0, corner.1) };
        let terrain = terrain(vec![Grid::new(lattice, samples).unwrap()]);
        let [a, b] = [0, 2].map(|at| site(corner.0 + shares[at], corner.1 + shares[at + 1]));
        let there = loss_db(&terrain, a, b).unwrap();
        prop_assert_eq!(there, loss_db(&terrain, b, a).unwrap());
        prop_assert!(there.is_finite() && there >= free_space_loss_db(3800.0, a.position.distance_m(&b.position)));
    }
}
