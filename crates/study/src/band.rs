//! What a generated market has besides when it sells megahertz.

use clearband_market::{
    Band, Channel, Decimal, Draft, Invalid, Model, Protection, Radii, Settings,
};
use rand::RngExt;
use rand_chacha::ChaCha8Rng;

const LOW_MHZ: usize = 3550;
const CHANNEL_MHZ: usize = 10;
/// In channels. Each is as likely as the next.
const WIDTHS: [usize; 5] = [1, 1, 2, 2, 4];
pub(crate) const MEAN_WIDTH: f64 = 2.0;
const POWER: [(&str, Radii); 2] = [
    ("low", Radii { interference_radius_m: 60.0, adjacent_radius_m: 10.0 }),
    ("medium", Radii { interference_radius_m: 140.0, adjacent_radius_m: 30.0 }),
];

/// Turns the market's channels into a band, of which `incumbent` holds the upper half.
pub(crate) fn open(settings: &mut Settings, incumbent: Protection) -> Result<(), Invalid> {
    let edge = |channels: usize| Decimal::from(LOW_MHZ + CHANNEL_MHZ * channels);
    let count = settings.channels.len();
    let band = Band {
        low_mhz: edge(0),
        high_mhz: edge(count),
        channel_mhz: CHANNEL_MHZ.into(),
        each: Channel::default(),
    };
    settings.channels = band.channels()?;
    settings.protections.push(Protection { low_mhz: Some(edge(count / 2)), ..incumbent });
    settings.reserve_per_mhz_hour = settings.reserve_per_hour / Decimal::from(20);
    match settings.model {
        Model::Point => settings.power = POWER.map(|(name, radii)| (name.to_owned(), radii)).into(),
        Model::Radio => {}
        _ => settings.adjacent_channels_conflict = true,
    }
    Ok(())
}

/// Gives `draft` a width and a power class. Its bid grows with the square root of its width.
pub(crate) fn draw_terms(draft: &mut Draft, settings: &Settings, rng: &mut ChaCha8Rng) {
    let width =
        WIDTHS[rng.random_range(0..WIDTHS.len() as u32) as usize].min(settings.channels.len());
    draft.mhz = Some((width * CHANNEL_MHZ).into());
    draft.bid = (draft.bid * Decimal::new((10_000 * width).isqrt() as i64, 2)).round_dp(2);
    if settings.model.has_points() {
        draft.power = Some(POWER[usize::from(rng.random_bool(0.5))].0.to_owned());
    }
}
