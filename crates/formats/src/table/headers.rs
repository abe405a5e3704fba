//! Whether a header means a field.

use std::collections::HashSet;
use std::sync::LazyLock;

use strum::VariantArray;

use crate::values::duration::unit_seconds;
use crate::values::unit::{Unit, names_and_labels};
use crate::{Description, Field};

/// Words that leave the meaning of a header as it is, as in `Requested channel no.`.
const QUALIFIERS: &str = "allowed code codes date id ids list name names needed no nr number numbers \
    of permitted preferred requested required time tx usable wanted";

/// A header's letters and digits, in lower case.
pub(crate) fn squash(header: &str) -> String {
    header.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).take(200).collect()
}

/// Whether `label` is what a spreadsheet has beside its sums.
pub(crate) fn means_total(label: &str) -> bool {
    ["total", "totals", "grandtotal", "sum"].contains(&squash(label).as_str())
}

/// False if `header` means no field at all, which is far quicker to tell than which one it means.
pub(super) fn may_mean_a_field(header: &str) -> bool {
    static KNOWN: LazyLock<HashSet<String>> = LazyLock::new(|| {
        let names = |field: &Field| {
            let Description { synonyms, loose_synonyms, .. } = field.description();
            [field.name(), synonyms, loose_synonyms].into_iter().flat_map(str::split_whitespace)
        };
        Field::VARIANTS.iter().flat_map(names).map(squash).collect()
    });
    let whole = squash(header);
    KNOWN.contains(&whole)
        || unit_seconds(&whole).is_some()
        || names_and_labels(header).any(|(name, _)| KNOWN.contains(&squash(name)))
}

impl Field {
    /// How far `header` is from this field's own name: 0 for the name itself, `None` if it does
    /// not mean the field. A unit or a zone may follow the name, if it can be honoured.
    pub(crate) fn distance(self, header: &str, currency: &str) -> Option<usize> {
        let whole = squash(header);
        if self == Self::Duration && unit_seconds(&whole).is_some() && whole.len() > 3 {
            return Some(1);
        }
        let is_labelled = |label| Unit::of_label(self, label, currency).is_ok();
        // Squashing would take the sign out of `Bid €`.
        let signs: String = header.chars().filter(|c| !c.is_alphanumeric()).take(20).collect();
        self.tier(&whole).filter(|_| self != Self::Bid || is_labelled(&signs)).or_else(|| {
            names_and_labels(header).find_map(|(name, label)| {
                Some(self.tier(&squash(name)).filter(|_| is_labelled(label))?.max(1))
            })
        })
    }

    /// 0 for its own name, 1 for a sure synonym, and 2 for another.
    fn tier(self, squashed: &str) -> Option<usize> {
        let Description { synonyms, loose_synonyms, .. } = self.description();
        [&*squash(self.name()), synonyms, loose_synonyms]
            .iter()
            .position(|tier| tier.split_whitespace().any(|known| known == squashed))
    }

    /// Whether `header` is nearly one for this field: misspelt, qualified, or with a strange unit.
    pub(crate) fn is_nearly(self, header: &str) -> bool {
        let name = header.split(['(', '[']).next().unwrap_or_default();
        let is_qualifier =
            |word: &&str| QUALIFIERS.split_whitespace().any(|q| q.eq_ignore_ascii_case(word));
        let words = name.split(|c: char| !c.is_alphanumeric()).take(20);
        let unqualified: String = words.filter(|word| !is_qualifier(word)).collect();
        let unlabelled =
            names_and_labels(name).filter(|(_, label)| Unit::of_label(self, label, "").is_ok());
        let mut readings = [name, &unqualified].into_iter().chain(unlabelled.map(|(name, _)| name));
        let own = squash(self.name());
        let Description { synonyms, loose_synonyms, .. } = self.description();
        let known = || {
            [synonyms, loose_synonyms].into_iter().flat_map(str::split_whitespace).chain([&*own])
        };
        readings.any(|reading| known().any(|known| is_slip_for(&squash(reading), known)))
    }
}

/// Whether `written` is `known`, or is as near to it as a slip of the fingers.
fn is_slip_for(written: &str, known: &str) -> bool {
    let slips = match known.len() {
        0..5 => 0,
        5..10 => 1,
        _ => 2,
    };
    // Tower is no slip for power.
    written.chars().next() == known.chars().next() && strsim::osa_distance(written, known) <= slips
}
