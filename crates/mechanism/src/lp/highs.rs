//! A HiGHS model that is built once and re-solved warm. All of the project's `unsafe` is here.
//!
//! `good_lp` builds the model but keeps no column handles, so changes go through the C API.

#![expect(unsafe_code, reason = "the safe wrappers cannot change a model in place")]

use std::ffi::{c_char, c_int, c_void};
use std::ptr::null_mut;

use good_lp::{Expression, ProblemVariables, SolverModel, variable};
use highs_sys::{self as sys, HighsInt};

use crate::{Control, Error};

/// HiGHS fails on costs near 10^9, so they are divided by a power of two to be under this.
const LARGEST_COST: f64 = 1_048_576.0;
const INTERRUPT_CALLBACKS: [c_int; 2] = [SIMPLEX_INTERRUPT, MIP_INTERRUPT];
const SIMPLEX_INTERRUPT: c_int = 1;
const MIP_INTERRUPT: c_int = 6;

/// `sum(coefficient * column) <= limit`, or `= limit`.
#[derive(Debug, Clone)]
pub(crate) struct Row {
    pub(crate) terms: Vec<(usize, f64)>,
    pub(crate) limit: f64,
    pub(crate) equality: bool,
}

impl Row {
    pub(crate) fn at_most_one(columns: &[usize]) -> Self {
        Self { terms: columns.iter().map(|&c| (c, 1.0)).collect(), limit: 1.0, equality: false }
    }
}

/// The values that a column may take.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Range {
    Zero,
    Unit,
    One,
}

/// Whether columns may be fractional.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Domain {
    Fractions,
    Integers,
}

/// Maximises over columns in `[0, 1]`. Set `costs` and `ranges`, then call [`Highs::solve`].
pub(crate) struct Highs<'a> {
    model: highs::Model,
    control: &'a Control,
    pub(crate) costs: Vec<f64>,
    pub(crate) ranges: Vec<Range>,
    /// What HiGHS holds now, so that only differences are sent and its basis stays warm.
    sent: Vec<(f64, Range)>,
    scale: f64,
    is_warm: bool,
    /// The last solution.
    pub(crate) values: Vec<f64>,
    reduced_costs: Vec<f64>,
}

impl<'a> Highs<'a> {
    /// Builds a model of at least one column. Later costs should stay near `costs` in size.
    pub(crate) fn new(
        costs: Vec<f64>,
        rows: impl IntoIterator<Item = Row>,
        domain: Domain,
        control: &'a Control,
    ) -> Result<Self, Error> {
        let largest = costs.iter().copied().fold(0.0, f64::max);
        let scale = 1.0 / ((largest / LARGEST_COST).ceil() as u64).next_power_of_two() as f64;
        let mut variables = ProblemVariables::new();
        let unit = variable().clamp(0, 1);
        let unit = if domain == Domain::Integers { unit.integer() } else { unit };
        let columns = variables.add_vector(unit, costs.len());
        let objective: Expression = columns.iter().zip(&costs).map(|(&x, c)| c * scale * x).sum();
        let mut problem = variables.maximise(objective).using(good_lp::highs);
        for row in rows {
            let mut sum = Expression::with_capacity(row.terms.len());
            row.terms.iter().for_each(|&(column, factor)| sum.add_mul(factor, columns[column]));
            problem.add_constraint(if row.equality {
                sum.eq(row.limit)
            } else {
                sum.leq(row.limit)
            });
        }
        let model = problem.try_into_inner().map_err(|error| Error::Solver(error.to_string()))?;
        let mut highs = Self {
            model,
            control,
            ranges: vec![Range::Unit; costs.len()],
            sent: costs.iter().map(|&cost| (cost, Range::Unit)).collect(),
            scale,
            is_warm: false,
            values: vec![0.0; costs.len()],
            reduced_costs: vec![0.0; costs.len()],
            costs,
        };
        highs.configure(domain)?;
        Ok(highs)
    }

    fn configure(&mut self, domain: Domain) -> Result<(), Error> {
        let model = &mut self.model;
        model.make_quiet();
        // One thread for every model: HiGHS fails if the number changes on a thread.
        model.set_option("threads", 1);
        if domain == Domain::Integers {
            // The defaults would stop short of the optimum, by far more than a tick.
            model.set_option("mip_rel_gap", 0.0);
            model.set_option("mip_abs_gap", 0.0);
            model.set_option("mip_feasibility_tolerance", 1e-10);
        } else {
            // Every entry is already 1, and presolve would throw the basis away.
            model.set_option("presolve", "off");
            model.set_option("simplex_scale_strategy", 0);
        }
        let control = std::ptr::from_ref(self.control).cast_mut().cast();
        // SAFETY: the model is live. `control` outlives it by `'a`, and is only read.
        checked(unsafe { sys::Highs_setCallback(model.as_mut_ptr(), Some(interrupt), control) })?;
        // SAFETY: the model is live, and these are callback types of the C API.
        let start = |kind| checked(unsafe { sys::Highs_startCallback(model.as_mut_ptr(), kind) });
        INTERRUPT_CALLBACKS.into_iter().try_for_each(start)
    }

    /// For a model that is solved only once.
    pub(crate) fn enable_presolve(&mut self) {
        self.model.set_option("presolve", "on");
    }

    /// For a small integer program, where a plain search ends before these aids would pay. Together
    /// they took over half of the time on crowded blocks of channels.
    pub(crate) fn search_plainly(&mut self) {
        for aid in [
            "mip_allow_cut_separation_at_nodes",
            "mip_allow_restart",
            "mip_heuristic_run_rens",
            "mip_heuristic_run_rins",
            "mip_heuristic_run_root_reduced_cost",
        ] {
            self.model.set_option(aid, false);
        }
        self.model.set_option("mip_pscost_minreliable", 0);
    }

    /// Adds an inequality, keeping the basis.
    pub(crate) fn add_row(&mut self, row: &Row) -> Result<(), Error> {
        let (columns, factors): (Vec<HighsInt>, Vec<f64>) =
            row.terms.iter().map(|&(column, factor)| (column as HighsInt, factor)).unzip();
        let (model, count) = (self.model.as_mut_ptr(), columns.len() as HighsInt);
        // SAFETY: the model is live, and both arrays hold `count` entries.
        checked(unsafe {
            sys::Highs_addRow(
                model,
                f64::NEG_INFINITY,
                row.limit,
                count,
                columns.as_ptr(),
                factors.as_ptr(),
            )
        })
    }

    /// Solves to proven optimality and returns the objective. A failed warm solve is retried cold.
    pub(crate) fn solve(&mut self) -> Result<f64, Error> {
        self.control.check()?;
        self.control.count_solve();
        self.send_changes()?;
        if self.run() != sys::MODEL_STATUS_OPTIMAL {
            self.control.check()?;
            self.expect_short_solves(false);
            // SAFETY: the model is live.
            checked(unsafe { sys::Highs_clearSolver(self.model.as_mut_ptr()) })?;
            let status = self.run();
            self.control.check()?;
            if status != sys::MODEL_STATUS_OPTIMAL {
                return Err(Error::Solver(format!("HiGHS ended with model status {status}")));
            }
        }
        self.expect_short_solves(true);
        let (values, reduced) = (self.values.as_mut_ptr(), self.reduced_costs.as_mut_ptr());
        // SAFETY: both arrays have one entry per column, and HiGHS skips the null ones.
        checked(unsafe {
            sys::Highs_getSolution(self.model.as_ptr(), values, reduced, null_mut(), null_mut())
        })?;
        for value in &mut self.values {
            if (*value - value.round()).abs() < 1e-9 {
                *value = value.round();
            }
        }
        // Summed from the solution, since HiGHS's own figure can be stale after a warm solve.
        Ok(self.values.iter().zip(&self.costs).map(|(value, cost)| value * cost).sum())
    }

    /// The least that the last LP's optimum would fall if `column` were forced to 1.
    pub(crate) fn penalty(&self, column: usize) -> f64 {
        if self.values[column] == 0.0 { -self.reduced_costs[column] / self.scale } else { 0.0 }
    }

    /// Perturbing the costs, and cleaning up after, is a third of the time of a warm solve. Without
    /// it the simplex method can stall on ties, so one that takes long is failed and retried cold.
    fn expect_short_solves(&mut self, short: bool) {
        if std::mem::replace(&mut self.is_warm, short) != short {
            let most = if short { 200 + 2 * self.costs.len() as i32 } else { i32::MAX };
            self.model.set_option("simplex_iteration_limit", most);
            self.model.set_option("dual_simplex_cost_perturbation_multiplier", f64::from(!short));
        }
    }

    fn run(&mut self) -> HighsInt {
        let model = self.model.as_mut_ptr();
        // SAFETY: the model is live.
        unsafe {
            match sys::Highs_run(model) {
                sys::STATUS_ERROR => sys::MODEL_STATUS_SOLVE_ERROR,
                _ => sys::Highs_getModelStatus(model),
            }
        }
    }

    fn send_changes(&mut self) -> Result<(), Error> {
        let (mut repriced, mut costs) = (Vec::new(), Vec::new());
        let (mut bounded, mut lower, mut upper) = (Vec::new(), Vec::new(), Vec::new());
        for (column, sent) in self.sent.iter_mut().enumerate() {
            let (cost, range) = (self.costs[column], self.ranges[column]);
            if cost != sent.0 {
                repriced.push(column as HighsInt);
                costs.push(cost * self.scale);
            }
            if range != sent.1 {
                bounded.push(column as HighsInt);
                lower.push(f64::from(range == Range::One));
                upper.push(f64::from(range != Range::Zero));
            }
            *sent = (cost, range);
        }
        let model = self.model.as_mut_ptr();
        if !repriced.is_empty() {
            let count = repriced.len() as HighsInt;
            // SAFETY: the model is live, and both arrays hold `count` entries.
            checked(unsafe {
                sys::Highs_changeColsCostBySet(model, count, repriced.as_ptr(), costs.as_ptr())
            })?;
        }
        if !bounded.is_empty() {
            let count = bounded.len() as HighsInt;
            // SAFETY: the model is live, and all three arrays hold `count` entries.
            checked(unsafe {
                sys::Highs_changeColsBoundsBySet(
                    model,
                    count,
                    bounded.as_ptr(),
                    lower.as_ptr(),
                    upper.as_ptr(),
                )
            })?;
        }
        Ok(())
    }
}

fn checked(status: HighsInt) -> Result<(), Error> {
    if status == sys::STATUS_ERROR {
        return Err(Error::Solver("HiGHS refused a change to the model".into()));
    }
    Ok(())
}

/// Lets a cancelled task give up its core in the middle of a long solve.
unsafe extern "C" fn interrupt(
    _kind: c_int,
    _message: *const c_char,
    _progress: *const sys::HighsCallbackDataOut,
    reply: *mut sys::HighsCallbackDataIn,
    control: *mut c_void,
) {
    // SAFETY: `control` is the reference given in `configure`, and HiGHS owns `reply` for the
    // length of this call.
    let (control, reply) = unsafe { (&*control.cast::<Control>(), reply.as_mut()) };
    if let Some(reply) = reply {
        reply.user_interrupt = c_int::from(control.check().is_err());
    }
}
