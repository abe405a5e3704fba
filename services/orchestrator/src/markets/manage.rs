//! Creating and changing markets.

use clearband_api::convert::required;
use clearband_api::status::{invalid, refusal, wrong_state};
use clearband_api::v1;
use clearband_market::{
    Invalid, Market, Period, RulesVersion, Schedule, Settings, check_reason, quoted,
};
use clearband_server::compute;
use clearband_store::actions::{self, Deed};
use clearband_store::keys::Caller;
use clearband_store::markets::{self, LockedMarket, StoredMarket};
use clearband_store::{Db, Tx, commit, register};
use clearband_views::rounds::no_market;
use tonic::{Code, Status};

use super::overlap::{Overlap, check_sees_its_own};
use super::terrain;
use crate::Shared;
use crate::register::disturbed;
use crate::scheduler::{follow_schedule, reschedule};

/// Checked settings and a schedule, for a new market or an existing one.
pub(super) struct Proposal {
    market: Market,
    states_rules_version: bool,
    schedule: Option<Schedule>,
    manner: Manner,
}

/// How a proposal is to be treated.
#[derive(Clone, Copy)]
pub(super) struct Manner {
    pub(super) validate_only: bool,
    pub(super) allow_overlap: bool,
}

/// What a new market is for.
#[derive(Clone, Copy)]
pub(super) struct Kind {
    pub(super) practice: bool,
    pub(super) public: bool,
}

impl Proposal {
    /// Settings that state no rules version get `default_rules`.
    pub(super) async fn read(
        settings: Option<v1::Settings>,
        schedule: Option<v1::Schedule>,
        default_rules: RulesVersion,
        manner: Manner,
    ) -> Result<Self, Status> {
        let mut settings = required("settings", settings).map_err(invalid)?;
        let states_rules_version = settings.rules_version != 0;
        if !states_rules_version {
            settings.rules_version = default_rules.into();
        }
        let market = compute(move || settings.try_into().and_then(Market::new)).await?;
        let market = market.and_then(|market| market.check_rule().map(|()| market));
        let market = market.map_err(|e| invalid(e.within("settings")))?;
        let schedule = schedule.map(Schedule::try_from).transpose();
        let schedule = schedule.map_err(|e| invalid(e.within("schedule")))?;
        Ok(Self { market, states_rules_version, schedule, manner })
    }

    pub(super) async fn create(
        self,
        db: &Db,
        caller: &Caller,
        Kind { practice, public }: Kind,
    ) -> Result<StoredMarket, Status> {
        self.check_terrain(db).await?;
        let new = StoredMarket { public, ..StoredMarket::new(self.market.settings(), practice) };
        let mut tx = db.begin().await?;
        let holders = markets::lock_spectrum(&mut tx).await?;
        markets::keep_settings(&mut tx, &new, self.market.settings()).await?;
        let taken = format!("there is already a market {}", quoted(new.name()));
        let locked = markets::insert(&mut tx, new)
            .await?
            .ok_or_else(|| refusal(Code::AlreadyExists, "MARKET_EXISTS", taken))?;
        self.finish(
            tx,
            locked,
            &holders,
            Deed {
                actor: &caller.actor,
                action: "create_market",
                reason: if public { "public" } else { "" },
                ..Deed::default()
            },
        )
        .await
    }

    pub(super) async fn update(
        self,
        db: &Db,
        caller: &Caller,
        reason: &str,
    ) -> Result<StoredMarket, Status> {
        check_reason(reason).map_err(invalid)?;
        self.check_terrain(db).await?;
        let (mut tx, settings) = (db.begin().await?, self.market.settings());
        let holders = markets::lock_spectrum(&mut tx).await?;
        let mut locked = lock(&mut tx, &settings.name).await?;
        if settings.rules_version != locked.market.summary.rules_version {
            if !self.states_rules_version {
                return Err(Status::unavailable(
                    "the market's rules version has just changed; try again",
                ));
            }
            // Bidders may have planned on the rules that a round was announced with.
            // A new schedule announces them anew in any case.
            if self.schedule == locked.market.schedule {
                reschedule(&mut tx, &mut locked, self.schedule, "the rules version changed")
                    .await?;
            }
        }
        let new = StoredMarket::new(settings, locked.market.practice);
        markets::keep_settings(&mut tx, &new, settings).await?;
        (locked.market.settings, locked.market.summary) = (new.settings, new.summary);
        self.finish(
            tx,
            locked,
            &holders,
            Deed { actor: &caller.actor, action: "update_market", reason, ..Deed::default() },
        )
        .await
    }

    /// The standing leases that its protections and receivers would refuse.
    pub(super) async fn disturbed(
        &self,
        shared: &Shared,
    ) -> Result<v1::ListDisturbedLeasesResponse, Status> {
        if self.market.incumbents_ground().is_none() {
            return Ok(Default::default());
        }
        // Until its terrain is sent, free space stands in for it.
        let terrain = match terrain::check_kept(&shared.db, self.market.settings()).await {
            Ok(()) => shared.markets.terrain(self.market.settings()).await?,
            Err(_) => None,
        };
        disturbed(shared, self.market.clone().with_terrain(terrain).map_err(invalid)?.into()).await
    }

    /// A proposal can be validated before any terrain is sent.
    async fn check_terrain(&self, db: &Db) -> Result<(), Status> {
        if self.manner.validate_only {
            return Ok(());
        }
        terrain::check_kept(db, self.market.settings()).await
    }

    async fn finish(
        self,
        mut tx: Tx,
        mut locked: LockedMarket,
        holders: &[Settings],
        deed: Deed<'_>,
    ) -> Result<StoredMarket, Status> {
        let mechanism = self.market.settings().mechanism;
        if self.schedule.is_some() && !locked.market.practice && !mechanism.is_truthful() {
            return Err(invalid(Invalid::new(
                "settings.mechanism",
                format!("{mechanism} is not truthful, so it is only for practice rounds"),
            )));
        }
        let direct = register::settings_of_direct_leases(&mut tx).await?;
        check_sees_its_own(self.market.settings(), &direct)?;
        let overlaps = match locked.market.practice {
            true => Vec::new(),
            false => Overlap::all(self.market.settings(), &[holders, &direct].concat()),
        };
        if let Some(overlap) = overlaps.first().filter(|_| !self.manner.allow_overlap) {
            return Err(overlap.refusal());
        }
        let is_rescheduled = self.schedule != locked.market.schedule;
        if is_rescheduled {
            reschedule(&mut tx, &mut locked, self.schedule, "the schedule changed").await?;
        }
        follow_schedule(&mut tx, &mut locked).await?;
        let subject = format!("settings {}", locked.market.settings);
        actions::log(&mut tx, Deed { market: locked.market.name(), subject: &subject, ..deed })
            .await?;
        if is_rescheduled {
            let (market, subject) = (locked.market.name(), &in_words(self.schedule));
            actions::log(&mut tx, Deed { action: "set_schedule", market, subject, ..deed }).await?;
        }
        for overlap in overlaps {
            let (market, subject) = (locked.market.name(), &overlap.to_string());
            actions::log(&mut tx, Deed { action: "allow_overlap", market, subject, ..deed })
                .await?;
        }
        if !self.manner.validate_only {
            commit(tx).await?;
        }
        Ok(locked.market)
    }
}

/// A schedule, for the log. The settings' digest does not cover it.
fn in_words(schedule: Option<Schedule>) -> String {
    let Some(Schedule { first_window, time_zone, period, opens_before_s, closes_before_s }) =
        schedule
    else {
        return "none".into();
    };
    let period = match period {
        Period::Seconds(seconds) => format!("{seconds} s"),
        Period::Months(months) => format!("{months} month(s)"),
    };
    format!(
        "every {period} from {first_window} in {time_zone}, with bidding from {opens_before_s} s until {closes_before_s} s before"
    )
}

pub(super) async fn lock(tx: &mut Tx, name: &str) -> Result<LockedMarket, Status> {
    markets::lock(tx, name).await?.ok_or_else(|| no_market(name))
}

pub(super) async fn set_paused(
    db: &Db,
    caller: &Caller,
    request: &v1::SetMarketPausedRequest,
) -> Result<StoredMarket, Status> {
    check_reason(&request.reason).map_err(invalid)?;
    let mut tx = db.begin().await?;
    let mut locked = lock(&mut tx, &request.market).await?;
    let (action, already) = if request.paused {
        ("pause_market", "already paused")
    } else {
        ("resume_market", "not paused")
    };
    if locked.market.paused == request.paused {
        return Err(wrong_state(
            "MARKET_STATE",
            format!("market {} is {already}", quoted(&request.market)),
        ));
    }
    // What was due until now is settled under the old state.
    follow_schedule(&mut tx, &mut locked).await?;
    locked.market.paused = request.paused;
    follow_schedule(&mut tx, &mut locked).await?;
    actions::log(
        &mut tx,
        Deed {
            actor: &caller.actor,
            action,
            market: &request.market,
            subject: "",
            reason: &request.reason,
        },
    )
    .await?;
    commit(tx).await?;
    Ok(locked.market)
}

pub(super) async fn set_public(
    db: &Db,
    caller: &Caller,
    v1::SetMarketPublicRequest { market, public, reason }: &v1::SetMarketPublicRequest,
) -> Result<StoredMarket, Status> {
    check_reason(reason).map_err(invalid)?;
    let mut tx = db.begin().await?;
    let mut locked = lock(&mut tx, market).await?;
    if locked.market.public != *public {
        locked.market.public = *public;
        markets::save(&mut tx, &locked).await?;
        let action = if *public { "make_market_public" } else { "make_market_private" };
        actions::log(&mut tx, Deed { actor: &caller.actor, action, market, subject: "", reason })
            .await?;
    }
    commit(tx).await?;
    Ok(locked.market)
}
