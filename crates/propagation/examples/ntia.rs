//! Compares our ITM with NTIA's test paths, which are `p2p.csv` and `pfls.csv` in its `itm` repository.
//!
//! ```sh
//! cargo run -p clearband-propagation --example ntia -- FOLDER
//! ```

use std::error::Error;
use std::path::PathBuf;

use clearband_propagation::{Climate, Conditions, Itm, Polarisation, Profile};
use strum::VariantArray;

const TOLERANCE_DB: f64 = 0.02;

fn main() -> Result<(), Box<dyn Error>> {
    let folder = PathBuf::from(std::env::args().nth(1).ok_or("usage: ntia FOLDER")?);
    let cases = std::fs::read_to_string(folder.join("p2p.csv"))?;
    let profiles = std::fs::read_to_string(folder.join("pfls.csv"))?;
    let mut differences_db = Vec::new();
    for (case, profile) in cases.lines().skip(1).zip(profiles.lines()) {
        let (ours_db, theirs_db) = losses_db(&numbers(case)?, &numbers(profile)?)?;
        println!("{ours_db:.3} dB, where NTIA has {theirs_db:.2}");
        differences_db.push((ours_db - theirs_db).abs());
    }
    match differences_db.into_iter().reduce(f64::max) {
        Some(..=TOLERANCE_DB) => Ok(()),
        Some(_) => Err(format!("a path differs by over {TOLERANCE_DB} dB").into()),
        None => Err("there is no path in those files".into()),
    }
}

fn numbers(line: &str) -> Result<Vec<f64>, std::num::ParseFloatError> {
    line.split(',').map(str::trim).filter(|cell| !cell.is_empty()).map(str::parse).collect()
}

/// Ours and NTIA's.
fn losses_db(case: &[f64], profile: &[f64]) -> Result<(f64, f64), Box<dyn Error>> {
    let &[
        first_m,
        second_m,
        permittivity,
        conductivity,
        refractivity,
        mhz,
        polarisation,
        climate,
        time,
        _,
        situation,
        _,
        loss_db,
    ] = case
    else {
        return Err("a case needs 13 columns".into());
    };
    let [_steps, step_m, heights_m @ ..] = profile else { return Err("a profile is empty".into()) };
    let conditions = Conditions {
        time_percent: time,
        confidence_percent: situation,
        climate: *Climate::VARIANTS.get((climate - 1.0) as usize).ok_or("no such climate")?,
        refractivity,
        ground_permittivity: permittivity,
        ground_conductivity: conductivity,
        polarisation: if polarisation == 1.0 {
            Polarisation::Vertical
        } else {
            Polarisation::Horizontal
        },
    };
    let profile = Profile::new(*step_m, heights_m.to_vec()).ok_or("a profile has no step")?;
    Ok((Itm::new(mhz, &conditions).loss_db(&profile, [first_m, second_m]), loss_db))
}
