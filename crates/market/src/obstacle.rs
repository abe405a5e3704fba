//! What keeps a request from some blocks or from all, before any rival is counted.

use crate::{Lease, Market, Part, Protection, Request, quoted};

/// A sentence names at most this many protections, or parts.
const LISTED: usize = 3;

/// One part of a request, and the blocks that it rules out for the whole.
#[derive(Debug, Clone)]
pub struct Obstacle<'a> {
    /// The part.
    pub part: Part<'a>,
    /// Those of the request's width that the part cannot use.
    pub blocks: Vec<Lease>,
    /// The protections that took any of them. The others are not licensed there, or not asked for.
    pub protections: Vec<&'a Protection>,
}

impl Market {
    /// The protections that took some placement from `request`.
    pub fn protections_in_the_way<'a>(
        &'a self,
        request: &'a Request,
    ) -> impl Iterator<Item = &'a Protection> {
        request.protections().iter().map(|&position| &self.settings().protections[position])
    }

    /// Each part of a package that rules out a block. An ordinary request has none.
    pub fn obstacles<'a>(&'a self, request: &'a Request) -> Vec<Obstacle<'a>> {
        let obstacle = |part: Part<'a>| {
            let alone = self.admit_part(request.draft().mhz, &mut part.draft().clone()).ok()?;
            let is_ruled_out = |&block: &usize| !alone.placements.offered().contains(block);
            let blocks = alone.placements.all_blocks().filter(is_ruled_out);
            let blocks: Vec<_> = blocks.map(|block| part.lease(request.lease(block))).collect();
            let protections =
                alone.protections.iter().map(|&at| &self.settings().protections[at]).collect();
            (!blocks.is_empty()).then_some(Obstacle { part, blocks, protections })
        };
        request.parts().filter(|_| request.draft().is_package()).filter_map(obstacle).collect()
    }

    /// What to tell the bidder of a request that has no placement.
    pub fn warn_of(&self, request: &Request) -> Option<String> {
        let kind = if request.draft().is_package() { "package" } else { "request" };
        Some(format!(
            "{kind} {} cannot win: {}",
            quoted(request.id()),
            self.why_no_placement(request)?
        ))
    }

    /// Why `request` has no placement, if it has none.
    pub fn why_no_placement(&self, request: &Request) -> Option<String> {
        if !request.placements().offered().is_empty() {
            return None;
        }
        if !request.placements_before_closures().offered().is_empty() {
            return Some(some_of(self.closures_in_words(request).collect(), "; "));
        }
        if !request.blockings().is_empty() {
            return Some(self.why_all_is_leased(request));
        }
        if request.draft().is_package() {
            return Some(self.why_no_common_block(request));
        }
        let protections: Vec<_> = self.protections_in_the_way(request).collect();
        Some(match (in_the_way(&protections), request.draft().mhz) {
            (Some(protected), _) => protected,
            (None, Some(mhz)) => {
                format!("no block of {mhz} MHz that it can use is licensed at its place")
            }
            (None, None) => "no channel that it can use is licensed at its place".to_owned(),
        })
    }

    fn why_all_is_leased(&self, request: &Request) -> String {
        let mut leases: Vec<_> =
            request.blockings().iter().map(|one| one.holding.to_string()).collect();
        leases.sort();
        leases.dedup();
        let verb = if leases.len() == 1 { "is" } else { "are" };
        let leased = format!("{} {verb} in the way", some_of(leases, ", "));
        let protections: Vec<_> = self.protections_in_the_way(request).collect();
        [leased].into_iter().chain(in_the_way(&protections)).collect::<Vec<_>>().join(", and ")
    }

    /// Names the parts that rule out the most.
    fn why_no_common_block(&self, package: &Request) -> String {
        let (mut obstacles, all) =
            (self.obstacles(package), package.placements().all_blocks().count());
        obstacles.sort_by_key(|obstacle| std::cmp::Reverse(obstacle.blocks.len()));
        let clause = |obstacle: &Obstacle| {
            let labels = obstacle.blocks.iter().map(|&block| self.label(block)).collect();
            let blocks = if obstacle.blocks.len() == all {
                "every block".into()
            } else {
                some_of(labels, ", ")
            };
            format!("part {} rules out {blocks}, since {}", obstacle.part, obstacle.cause())
        };
        format!(
            "no block suits every part: {}",
            some_of(obstacles.iter().map(clause).collect(), "; ")
        )
    }
}

impl Obstacle<'_> {
    /// Why the part cannot use those blocks, as a clause.
    pub fn cause(&self) -> String {
        in_the_way(&self.protections).unwrap_or_else(|| {
            match self.part.draft().channels.is_empty() {
                true => "that spectrum is not licensed at its place".to_owned(),
                false => "that spectrum is not among its channels, or not licensed at its place"
                    .to_owned(),
            }
        })
    }
}

fn in_the_way(protections: &[&Protection]) -> Option<String> {
    let mut names: Vec<_> = protections.iter().map(ToString::to_string).collect();
    names.dedup();
    match &names[..] {
        [] => None,
        [only] => Some(format!("the protection {only} is in the way")),
        _ => Some(format!("the protections {} are in the way", some_of(names, ", "))),
    }
}

/// The first few `items`, and how many more there are.
fn some_of(items: Vec<String>, separator: &str) -> String {
    let listed = items[..items.len().min(LISTED)].join(separator);
    match items.len().saturating_sub(LISTED) {
        0 => listed,
        more => format!("{listed} and {more} more"),
    }
}
