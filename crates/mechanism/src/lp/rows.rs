//! The rows that say which placements clash. Every two placements in a row
//! clash or belong to the same request.

use std::ops::Range;

use clearband_market::{Graph, Link, PlacementSet};

use super::thin_cover::thin_cover;
use super::{Columns, cliques};
use crate::sets::common;

/// Rows that hold every clash.
pub(super) fn clash_rows(graph: &Graph, columns: &Columns) -> Vec<Vec<usize>> {
    rows_by(graph, columns, |_, adjacent| cliques::cover(adjacent), usize::MAX)
}

/// The same rows where they are few, and otherwise some of them, which favour the heavy requests.
pub(super) fn some_clash_rows(
    graph: &Graph,
    columns: &Columns,
    weights: &[i64],
) -> Vec<Vec<usize>> {
    /// How many rivals may be listed for each column while covering the rest. Part of the rules.
    const RIVALS_PER_COLUMN: usize = 200;
    let cover = |crowd: &Crowd, adjacent: &[Vec<usize>]| {
        let weight = |member: usize| weights[crowd.members[member].0];
        cliques::all_if_few(adjacent).unwrap_or_else(|| thin_cover(adjacent, weight))
    };
    rows_by(graph, columns, cover, RIVALS_PER_COLUMN * columns.len())
}

/// One row for each set of alternatives, and for each clique that `cover` finds on each channel.
/// Where channels interfere with other channels, the same for each two neighbouring channels, and
/// then greedy cliques for the clashes that are left, within the `allowance` of [`cover_the_rest`].
fn rows_by(
    graph: &Graph,
    columns: &Columns,
    cover: impl Fn(&Crowd, &[Vec<usize>]) -> Vec<Vec<usize>>,
    allowance: usize,
) -> Vec<Vec<usize>> {
    let channels = graph.channels();
    let crosses = (0..graph.len()).any(|request| graph.links(request).any(|link| link.crosses()));
    let mut spans: Vec<_> = channels.iter().map(|channel| channel..channel + 1).collect();
    if crosses {
        let lower = channels.iter().filter(|channel| channels.contains(channel + 1));
        spans.extend(lower.map(|channel| channel..channel + 2));
    }
    let mut rows: Vec<_> =
        (0..graph.len()).filter_map(|first| alternatives(graph, columns, first)).collect();
    for span in spans {
        let crowd = Crowd::on(graph, span);
        let adjacent: Vec<_> =
            (0..crowd.members.len()).map(|member| crowd.excluded_by(graph, member)).collect();
        rows.extend(crowd.rows(graph, columns, cover(&crowd, &adjacent)));
    }
    if crosses {
        cover_the_rest(graph, columns, &mut rows, allowance);
    }
    rows
}

/// All the columns of `first` and its alternatives, if it has some and they all come after it.
fn alternatives(graph: &Graph, columns: &Columns, first: usize) -> Option<Vec<usize>> {
    let mut others = graph.links(first).filter(Link::is_total).map(|link| link.to).peekable();
    let is_first = *others.peek()? > first;
    is_first.then(|| [first].into_iter().chain(others).flat_map(|one| columns.of(one)).collect())
}

/// Who wants some channels. Each member is a request at one of its starts.
struct Crowd {
    /// Each request's first member, which is for its first start.
    first_members: Vec<usize>,
    /// Each member's request, and its placements that hold one of the channels.
    members: Vec<(usize, PlacementSet)>,
}

impl Crowd {
    fn on(graph: &Graph, channels: Range<usize>) -> Self {
        let (mut first_members, mut members) = (Vec::new(), Vec::new());
        for request in 0..graph.len() {
            let placements = graph.placements(request);
            first_members.push(members.len());
            for start in 0..placements.starts().count {
                members.push((
                    request,
                    placements.touching(start..start + 1, channels.clone().collect()),
                ));
            }
        }
        Self { first_members, members }
    }

    /// The rows for some `cliques` of its members.
    fn rows(&self, graph: &Graph, columns: &Columns, cliques: Vec<Vec<usize>>) -> Vec<Vec<usize>> {
        let request_of = |member: &usize| self.members[*member].0;
        let columns_of = |member: usize| {
            let (request, placements) = &self.members[member];
            placements.iter().map(|placement| columns.find(graph, *request, placement))
        };
        // A request's own row already says all that a clique within it could.
        cliques
            .into_iter()
            .filter(|clique| clique.first().map(request_of) != clique.last().map(request_of))
            .map(|clique| clique.into_iter().flat_map(columns_of).collect())
            .collect()
    }

    /// The members, in order, of which every placement clashes with every one of `member`.
    fn excluded_by(&self, graph: &Graph, member: usize) -> Vec<usize> {
        let (request, ours) = &self.members[member];
        let (Some(first), own_first) = (ours.first(), self.first_members[*request]) else {
            return Vec::new();
        };
        // Its other starts count only where they overlap it, which keeps the cliques few.
        let own_starts = graph.placements(*request).starts().overlapping(member - own_first);
        let is_present = |other: &usize| !self.members[*other].1.is_empty();
        let mut excluded: Vec<_> = own_starts
            .map(|start| own_first + start)
            .filter(|other| *other != member && is_present(other))
            .collect();
        for link in graph.links(*request) {
            let mut blocked = link.blocked(first);
            ours.iter().skip(1).for_each(|placement| blocked &= &link.blocked(placement));
            let their_first = self.first_members[link.to];
            let theirs = their_first..their_first + graph.placements(link.to).starts().count;
            excluded.extend(
                theirs.filter(|other| {
                    is_present(other) && self.members[*other].1.is_within(&blocked)
                }),
            );
        }
        excluded.sort_unstable();
        excluded
    }
}

/// Grows each clash that is in none of `rows` into a clique, lowest column first, and adds that.
/// It stops once it has listed `allowance` rivals.
fn cover_the_rest(graph: &Graph, columns: &Columns, rows: &mut Vec<Vec<usize>>, allowance: usize) {
    let mut listed = 0;
    let mut rows_of = super::rows_by_column(rows, columns.len());
    // The last column that was found to share a row with each.
    let mut shares_a_row_with = vec![usize::MAX; columns.len()];
    for column in 0..columns.len() {
        let together = rows_of[column].iter().flat_map(|&row| &rows[row]);
        together.for_each(|&other| shares_a_row_with[other] = column);
        let rivals = rival_columns(graph, columns, column);
        listed += rivals.len();
        for &rival in rivals.iter().filter(|&&rival| rival > column) {
            if listed > allowance {
                return;
            }
            if shares_a_row_with[rival] == column {
                continue;
            }
            let (mut clique, mut candidates) = (vec![column], rivals.clone());
            let mut next = Some(rival);
            while let Some(member) = next {
                clique.push(member);
                let theirs = rival_columns(graph, columns, member);
                listed += theirs.len();
                candidates = common(&candidates, &theirs).collect();
                next = candidates.first().copied();
            }
            clique.sort_unstable();
            for &member in &clique {
                shares_a_row_with[member] = column;
                rows_of[member].push(rows.len());
            }
            rows.push(clique);
        }
    }
}

/// The columns of other requests that clash with `column`, in order.
fn rival_columns(graph: &Graph, columns: &Columns, column: usize) -> Vec<usize> {
    let (request, placement) = columns.meanings[column];
    let mut rivals = Vec::new();
    for (rival, blocked) in graph.clashes(request, placement) {
        rivals.extend(blocked.iter().map(|theirs| columns.find(graph, rival, theirs)));
    }
    rivals
}
