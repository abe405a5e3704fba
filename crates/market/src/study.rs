//! The regulator's own interference study: sites, the channels that each may use, and conflicts.

use std::collections::BTreeMap;

use crate::limits::MAX_CONFLICTS;
use crate::{ChannelSet, Interference, Invalid, ListedConflict, Settings, check_name};

/// A market's study, with its sites numbered.
#[derive(Debug, Clone, Default)]
pub(crate) struct Study {
    numbers: BTreeMap<String, usize>,
    /// For each site, the sites that it is listed against, itself among them.
    listed: Vec<BTreeMap<usize, Interference>>,
    domains: BTreeMap<usize, ChannelSet>,
}

impl Study {
    pub(crate) fn new(settings: &Settings) -> Result<Self, Invalid> {
        let mut study = Self::default();
        if settings.conflicts.len() > MAX_CONFLICTS {
            return Err(Invalid::new(
                "conflicts",
                format!("are over the limit of {MAX_CONFLICTS}"),
            ));
        }
        let on_every_channel = Interference::on((0..settings.channels.len()).collect());
        let paired = settings.conflicts.iter().flat_map(|pair| [&pair.a, &pair.b]);
        for id in paired.chain(&settings.sites).chain(settings.domains.keys()) {
            if !study.numbers.contains_key(id) {
                check_name("conflicts", id)?;
                let site = study.listed.len();
                study.numbers.insert(id.clone(), site);
                // Two bidders may ask for the same site, and cannot share a channel there.
                study.listed.push([(site, on_every_channel.clone())].into());
            }
        }
        for pair in &settings.conflicts {
            let (a, b) = (study.numbers[&pair.a], study.numbers[&pair.b]);
            match channels_of(settings, pair)? {
                Some((on_a, on_b)) => {
                    study.listed[a].entry(b).or_default().insert(on_a, on_b);
                    study.listed[b].entry(a).or_default().insert(on_b, on_a);
                }
                None => {
                    study.listed[a].entry(b).or_default().merge(&on_every_channel);
                    study.listed[b].entry(a).or_default().merge(&on_every_channel);
                }
            }
        }
        for (id, channels) in &settings.domains {
            let channels = channels.iter().map(|channel| settings.channel("domains", channel));
            study.domains.insert(study.numbers[id], channels.collect::<Result<_, _>>()?);
        }
        Ok(study)
    }

    /// The number of the site with this id, if the study covers it.
    pub(crate) fn site(&self, id: &str) -> Option<usize> {
        self.numbers.get(id).copied()
    }

    /// The sites that `site` interferes with, and how.
    pub(crate) fn listed_against(&self, site: usize) -> &BTreeMap<usize, Interference> {
        &self.listed[site]
    }

    /// Whether the study lets `site` use `channel`.
    pub(crate) fn allows(&self, site: usize, channel: usize) -> bool {
        self.domains.get(&site).is_none_or(|domain| domain.contains(channel))
    }

    /// Whether it lists a conflict between two different channels.
    pub(crate) fn crosses(&self) -> bool {
        self.listed.iter().flat_map(BTreeMap::values).any(Interference::crosses)
    }
}

/// The channel of `a` and that of `b`, or `None` if the two can share no channel at all.
fn channels_of(
    settings: &Settings,
    pair: &ListedConflict,
) -> Result<Option<(usize, usize)>, Invalid> {
    let find =
        |field, id: &Option<String>| id.as_ref().map(|id| settings.channel(field, id)).transpose();
    match (find("conflicts.channel", &pair.channel)?, find("conflicts.channel_b", &pair.channel_b)?)
    {
        (Some(on_a), on_b) => Ok(Some((on_a, on_b.unwrap_or(on_a)))),
        (None, Some(_)) => Err(Invalid::new("conflicts.channel", "is needed beside channel_b")),
        (None, None) => Ok(None),
    }
}
