//! Clears a round on the threads of the current rayon pool.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use clearband_market::{Outcome, PathProgress, Round};
use rayon::prelude::*;

use crate::{Batch, Clearing, Control, Error};

/// How far one stage has come, in units of [`Batch::effort`].
#[derive(Debug, Clone, Copy)]
pub struct Progress {
    /// The stage, from 0.
    pub stage: usize,
    /// Whether this is the last stage, which finds the prices and the bound.
    pub pricing: bool,
    /// The effort done.
    pub done: u64,
    /// The stage's whole effort.
    pub total: u64,
}

/// Computes the paths of `round`, if it awaits that, and reports as it goes.
pub fn survey(
    round: Round,
    control: &Control,
    report: impl Fn(PathProgress) + Sync,
) -> Result<Round, Error> {
    let surveyed = round.surveyed_under(&|progress| {
        report(progress);
        control.check().map_or(ControlFlow::Break(()), ControlFlow::Continue)
    });
    control.check()?;
    Ok(surveyed?)
}

/// Plans, allocates, prices and checks `round`, which must not await its survey.
pub fn clear(round: &Arc<Round>, control: &Control) -> Result<Outcome, Error> {
    let mut clearing = Clearing::new(Arc::clone(round))?;
    run_stages(&mut clearing, control, |_| {})?;
    clearing.outcome()
}

/// Runs the stages that remain, and reports at the start of each and after each batch.
pub fn run_stages(
    clearing: &mut Clearing,
    control: &Control,
    report: impl Fn(Progress) + Sync,
) -> Result<(), Error> {
    while let Some(batches) = clearing.batches() {
        let (stage, pricing) = (clearing.stage(), clearing.is_pricing());
        let (done, total) = (AtomicU64::new(0), batches.iter().map(Batch::effort).sum());
        report(Progress { stage, pricing, done: 0, total });
        let run = |(position, batch): (usize, &Batch)| {
            let answers: Result<Vec<_>, _> =
                clearing.tasks(batch).map(|task| task.run(control)).collect();
            let done = done.fetch_add(batch.effort(), Ordering::Relaxed) + batch.effort();
            report(Progress { stage, pricing, done, total });
            Ok((position, answers?))
        };
        // Bridged, so that threads take the batches in order, the longest first.
        let mut answers: Vec<_> =
            batches.iter().enumerate().par_bridge().map(run).collect::<Result<_, Error>>()?;
        answers.sort_by_key(|&(position, _)| position);
        clearing.absorb(answers.into_iter().map(|(_, answers)| answers).collect())?;
    }
    Ok(())
}
