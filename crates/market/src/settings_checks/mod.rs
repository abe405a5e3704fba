//! The checks on settings that need nothing worked out from them.

mod channels;
mod version;

use self::channels::{check_cap_setting, check_channels};
use self::version::check_rules_version;
use crate::channel::NEEDS_FREQUENCIES;
use crate::landmark::check_landmarks;
use crate::limits::MAX_BUDGET;
use crate::radio::check_radio;
use crate::{Budgets, Decimal, Invalid, Settings, check_name};

/// Names the first field that is wrong, and puts the channels in market order.
pub(crate) fn check_settings(settings: &mut Settings) -> Result<(), Invalid> {
    check_name("name", &settings.name)?;
    if !settings.currency.is_empty() {
        check_name("currency", &settings.currency)?;
    }
    check_budgets(settings.budgets)?;
    check_rules_version(settings)?;
    check_channels(settings)?;
    check_radio(settings)?;
    if !settings.reserve_per_mhz_hour.is_zero() && !settings.has_frequencies() {
        return Err(Invalid::new("reserve_per_mhz_hour", NEEDS_FREQUENCIES));
    }
    if settings.time_step_s == Some(0) {
        return Err(Invalid::new("time_step", "must be at least a second"));
    }
    check_sale_terms(settings)?;
    check_landmarks(settings)?;
    check_cap_setting(settings)
}

fn check_sale_terms(settings: &Settings) -> Result<(), Invalid> {
    let check = |field: &str, value: Decimal, least: u32, most: u32| {
        if (least.into()..=most.into()).contains(&value) && value.normalize().scale() <= 2 {
            return Ok(());
        }
        Err(Invalid::new(
            field,
            format!("must be from {least} to {most}, with at most two decimal places"),
        ))
    };
    if let Some(sale) = settings.direct_sale {
        // Under the reserve, nobody would bid for what it could wait to buy.
        check("direct_sale.reserve_multiple", sale.reserve_multiple, 1, 1000)?;
    }
    check("return_refund_percent", settings.return_refund_percent, 0, 100)
}

fn check_budgets(budgets: Budgets) -> Result<(), Invalid> {
    let tile_sizes = [
        ("budgets.mdca", budgets.mdca),
        ("budgets.layered", budgets.layered),
        ("budgets.repack", budgets.repack.unwrap_or(1)),
    ];
    if let Some((field, _)) = tile_sizes.iter().find(|(_, n)| !(1..=MAX_BUDGET).contains(n)) {
        return Err(Invalid::new(*field, format!("must be between 1 and {MAX_BUDGET}")));
    }
    if budgets.vcg > Some(MAX_BUDGET) {
        return Err(Invalid::new("budgets.vcg", format!("must be at most {MAX_BUDGET}")));
    }
    Ok(())
}
