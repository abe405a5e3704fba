//! How a market's channels lie beside each other, and the blocks that they form.

use std::collections::BTreeMap;
use std::sync::Arc;

use rust_decimal::Decimal;

use crate::placement::Blocks;
use crate::{Channel, Interference, Invalid};

/// An error lists at most this many widths.
const WIDTHS_LISTED: usize = 16;

#[derive(Debug, Clone)]
pub(crate) struct Raster {
    /// The lower one of each two channels whose edges meet.
    pub(crate) adjacent: Vec<usize>,
    /// How two parts interfere if they can share no channel.
    pub(crate) on_every_channel: Interference,
    /// The same, if they cannot hold adjacent ones either.
    pub(crate) on_and_beside_every_channel: Interference,
    single: Arc<Blocks>,
    /// By width in MHz. Empty if the channels have no frequencies.
    blocks: BTreeMap<Decimal, Arc<Blocks>>,
    /// The width of every channel, if they have one and the same.
    pub(crate) common_width_mhz: Option<Decimal>,
}

impl Raster {
    /// `channels` must be checked, and so in order.
    pub(crate) fn new(channels: &[Channel]) -> Self {
        let edges: Vec<_> = channels.iter().filter_map(Channel::frequencies).collect();
        let meets_the_next = |channel: usize| {
            edges.get(channel + 1).is_some_and(|next| next.low_mhz == edges[channel].high_mhz)
        };
        let mut widths = BTreeMap::<Decimal, Vec<u16>>::new();
        for lowest in 0..edges.len() {
            for highest in lowest..edges.len() {
                let width_mhz = (edges[highest].high_mhz - edges[lowest].low_mhz).normalize();
                widths.entry(width_mhz).or_insert_with(|| vec![0; edges.len()])[lowest] =
                    (highest - lowest + 1) as u16;
                if !meets_the_next(highest) {
                    break;
                }
            }
        }
        let first_width = edges.first().map(|first| first.width_mhz());
        let adjacent: Vec<_> =
            (0..edges.len()).filter(|&channel| meets_the_next(channel)).collect();
        let on_every_channel = Interference::on((0..channels.len()).collect());
        let mut on_and_beside_every_channel = on_every_channel.clone();
        for &lower in &adjacent {
            on_and_beside_every_channel.insert(lower, lower + 1);
            on_and_beside_every_channel.insert(lower + 1, lower);
        }
        Self {
            adjacent,
            on_every_channel,
            on_and_beside_every_channel,
            single: Arc::new(Blocks::single(channels.len())),
            blocks: widths
                .into_iter()
                .map(|(mhz, widths)| (mhz, Arc::new(widths.into())))
                .collect(),
            common_width_mhz: first_width
                .filter(|&width| edges.iter().all(|other| other.width_mhz() == width)),
        }
    }

    /// The blocks that are exactly `mhz` wide, or with no width each channel on its own.
    pub(crate) fn blocks(&self, mhz: Option<Decimal>) -> Result<&Arc<Blocks>, Invalid> {
        let Some(mhz) = mhz else { return Ok(&self.single) };
        self.blocks.get(&mhz).ok_or_else(|| {
            let mut widths: Vec<_> = self.blocks.keys().map(Decimal::to_string).collect();
            if widths.len() > WIDTHS_LISTED {
                widths.splice(WIDTHS_LISTED - 1..widths.len() - 1, ["...".to_owned()]);
            }
            let problem = match widths.is_empty() {
                true => "has no meaning here, since this market's channels have no frequencies"
                    .to_owned(),
                false => format!(
                    "no block is {mhz} MHz wide; the widths on offer are {} MHz",
                    widths.join(", ")
                ),
            };
            Invalid::new("mhz", problem)
        })
    }
}
