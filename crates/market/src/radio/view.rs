//! A link budget and its terrain profile, for people to read.

use clearband_propagation::Profile;

use super::budget::Budget;
use super::exposure::Heard;
use super::{Closure, RadioModel};
use crate::request::PartId;
use crate::{Lease, Market, Part, Request};

/// A picture needs no more steps than this.
const MAX_STEPS_SHOWN: u32 = 240;

/// Why one path matters: its budget line by line, and the ground under it.
#[derive(Debug, Clone, PartialEq)]
pub struct PathView {
    /// The end that sends, and then the one that is disturbed.
    pub ends: [PathEnd; 2],
    /// Along the great circle.
    pub distance_m: f64,
    /// The frequency that it was computed for.
    pub frequency_mhz: f64,
    /// The power that is sent, and then each gain or loss. They add up to what arrives.
    pub lines: Vec<BudgetLine>,
    /// The most that may arrive.
    pub limit_dbm_per_mhz: f64,
    /// By how much what arrives is over that. At a receiver it may be under 0.
    pub excess_db: f64,
    /// What follows from that, as a sentence.
    pub consequence: String,
    /// The ground at equal steps from the first end to the second. Empty with no terrain at hand.
    pub ground_m: Vec<f32>,
}

/// One end of a path.
#[derive(Debug, Clone, PartialEq)]
pub struct PathEnd {
    /// What to call it.
    pub name: String,
    /// That of its antenna, above the ground.
    pub height_m: f64,
}

/// One line of a link budget.
#[derive(Debug, Clone, PartialEq)]
pub struct BudgetLine {
    /// What it is.
    pub label: String,
    /// What it adds. The first line is in dBm/MHz.
    pub db: f64,
}

impl Market {
    /// The path on which two parts of a surveyed round clash, if they clash by one. `theirs` is of
    /// the request at `position`, and `names` are what to call the two.
    pub fn view_clash(
        &self,
        ours: Part,
        (position, theirs): (usize, Part),
        mut names: [String; 2],
    ) -> Option<PathView> {
        let model = self.radio.as_ref()?;
        let loss_db = ours.findings()?.loss_to(PartId::new(position, theirs.index()))?;
        let mut emitters = [ours.emitter()?, theirs.emitter()?];
        if emitters[1].eirp_dbm_per_mhz > emitters[0].eirp_dbm_per_mhz {
            emitters.reverse();
            names.reverse();
        }
        let budget = model.between(emitters[0], emitters[1]);
        let (excess_db, rejection_db) =
            (budget.excess_db(loss_db), model.terms.adjacent_rejection_db);
        let mut consequence = format!(
            "That is {} over the limit, so the two cannot share a channel.",
            in_db(excess_db)
        );
        if excess_db > rejection_db {
            consequence +=
                &format!(" It is over {rejection_db} dB, so they cannot hold adjacent ones.");
        }
        Some(model.view(&budget, loss_db, names, consequence))
    }

    /// For each receiver that closes channels to a surveyed `request`: the path from its loudest part.
    pub fn view_closures<'a>(&'a self, request: &'a Request) -> impl Iterator<Item = PathView> {
        let by_receiver = request.closures().chunk_by(|a, b| a.receiver == b.receiver);
        by_receiver.filter_map(|closures| {
            let model = self.radio.as_ref()?;
            let loudest = model.loudest(request, closures[0].receiver)?;
            let budget = model.toward(loudest.part.emitter()?, loudest.receiver);
            let names = [&loudest.part.draft().id, &self.receivers()[loudest.receiver].name];
            let consequence =
                format!("{}.", capitalised(&self.closure_in_words(request, closures)?));
            Some(model.view(&budget, loudest.loss_db, names.map(String::clone), consequence))
        })
    }

    /// For each receiver that closes channels to a surveyed `request`: which, and why, as a clause.
    pub fn closures_in_words<'a>(&'a self, request: &'a Request) -> impl Iterator<Item = String> {
        let by_receiver = request.closures().chunk_by(|a, b| a.receiver == b.receiver);
        by_receiver.filter_map(|closures| self.closure_in_words(request, closures))
    }

    /// `closures` are all those of one receiver.
    fn closure_in_words(&self, request: &Request, closures: &[Closure]) -> Option<String> {
        let loudest = self.radio.as_ref()?.loudest(request, closures[0].receiver)?;
        let least_sum = closures.iter().map(|closure| closure.sum).fold(f64::MAX, f64::min);
        let cause = if loudest.excess_db > 0.0 {
            format!("the request alone is {} over its limit", in_db(loudest.excess_db))
        } else if closures.iter().any(|closure| closure.has_background) {
            "with the leases that stand and any quieter requests, the sum would be over its limit"
                .to_owned()
        } else {
            let others = if request.draft().is_package() { "all its parts and any" } else { "the" };
            format!(
                "with {others} quieter requests, the sum would be {} over its limit",
                in_db(10.0 * libm::log10(least_sum))
            )
        };
        let is_next = |a: &Closure, b: &Closure| {
            b.channel == a.channel + 1 && self.raster.adjacent.contains(&a.channel)
        };
        let label = |run: &[Closure]| {
            self.label(Lease {
                channel: run[0].channel,
                width: run.len(),
                interval: request.interval(),
            })
        };
        let channels: Vec<_> = closures.chunk_by(is_next).map(label).collect();
        let name = crate::quoted(&self.receivers()[loudest.receiver].name);
        Some(format!("the receiver {name} closes {}, since {cause}", channels.join(", ")))
    }
}

impl RadioModel {
    fn loudest<'a>(&'a self, request: &'a Request, receiver: usize) -> Option<Heard<'a>> {
        let heard = self.hearings(request).filter(|heard| heard.receiver == receiver);
        heard.max_by(|a, b| a.excess_db.total_cmp(&b.excess_db))
    }

    fn view(
        &self,
        budget: &Budget,
        loss_db: f64,
        names: [String; 2],
        consequence: String,
    ) -> PathView {
        let ([from, to], [sending, hearing]) = (&names, budget.shieldings);
        let free_space_db = self.propagation.free_space_db(&budget.path);
        let power =
            BudgetLine { label: format!("Power of {from} (EIRP)"), db: budget.eirp_dbm_per_mhz };
        let changes = [
            (format!("Aim of {from}"), -sending.aim_db),
            (format!("Walls around {from}"), -sending.walls_db),
            ("Free space".to_owned(), -free_space_db),
            ("Terrain".to_owned(), free_space_db - loss_db),
            (format!("Walls around {to}"), -hearing.walls_db),
            (format!("Aim of {to}"), -hearing.aim_db),
            (format!("Gain of {to}"), budget.gain_dbi),
        ];
        let changes = changes.into_iter().filter(|&(_, db)| db != 0.0);
        let end = |at: usize| PathEnd {
            name: names[at].clone(),
            height_m: budget.path.ends()[at].height_m,
        };
        PathView {
            ends: [end(0), end(1)],
            distance_m: budget.path.distance_m(),
            frequency_mhz: self.propagation.frequency_mhz(),
            lines: std::iter::once(power)
                .chain(changes.map(|(label, db)| BudgetLine { label, db }))
                .collect(),
            limit_dbm_per_mhz: budget.limit_dbm_per_mhz,
            excess_db: budget.excess_db(loss_db),
            consequence,
            ground_m: self.profile(budget).map(|profile| thinned(&profile)).unwrap_or_default(),
        }
    }

    fn profile(&self, budget: &Budget) -> Option<Profile> {
        /// A path that is too short for the model is still drawn.
        const FEWEST_STEPS: u32 = 32;
        let steps = self.propagation.steps(&budget.path).max(FEWEST_STEPS);
        // A whole number of them then falls to each step that is shown.
        let steps = steps.next_multiple_of(steps.div_ceil(MAX_STEPS_SHOWN));
        budget.path.profile(self.terrain.as_ref()?, steps).ok()
    }
}

/// Few enough heights to draw. Each is the highest around it, so that no ridge is lost.
fn thinned(profile: &Profile) -> Vec<f32> {
    let (heights_m, steps) = (profile.heights_m(), profile.steps());
    let stride = steps.div_ceil(MAX_STEPS_SHOWN as usize);
    let height_m = |at: usize| {
        let around = if at == 0 || at == steps { 0 } else { stride / 2 };
        heights_m[at - around..=(at + around).min(steps)].iter().copied().fold(f64::MIN, f64::max)
            as f32
    };
    (0..=steps).step_by(stride).map(height_m).collect()
}

/// A margin that is over 0, which is never shown as 0.
fn in_db(margin_db: f64) -> String {
    if margin_db < 0.05 { "less than 0.1 dB".to_owned() } else { format!("{margin_db:.1} dB") }
}

fn capitalised(clause: &str) -> String {
    let mut letters = clause.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}
