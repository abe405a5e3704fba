//! The rules as their definitions read: brute force, cold LPs and a tick-by-tick scan. This shares
//! no code with the crate.

use clearband_market::Mechanism;
use good_lp::{Expression, ProblemVariables, Solution, SolverModel, variable};

use crate::sketch::Sketch;

type Allocation = Vec<Option<usize>>;

fn is_free(sketch: &Sketch, held: &Allocation, request: usize, channel: usize) -> bool {
    sketch.may_use(request, channel)
        && (0..held.len())
            .all(|k| held[k] != Some(channel) || !sketch.conflict(request, k, channel))
}

/// Each free channel in order, and then rejection.
fn options(sketch: &Sketch, held: &Allocation, request: usize) -> Vec<Option<usize>> {
    (0..sketch.channels)
        .filter(|&j| is_free(sketch, held, request, j))
        .map(Some)
        .chain([None])
        .collect()
}

fn weight(sketch: &Sketch, allocation: &Allocation) -> i64 {
    allocation.iter().zip(&sketch.bids).filter_map(|(channel, bid)| channel.map(|_| bid)).sum()
}

/// The best way to serve `requests` on `channels`, and the first such in the order of options.
fn best(sketch: &Sketch, held: &Allocation, requests: &[usize], channels: &[usize]) -> Allocation {
    let Some((&request, rest)) = requests.split_first() else { return held.clone() };
    let choices = options(sketch, held, request)
        .into_iter()
        .filter(|choice| choice.is_none_or(|j| channels.contains(&j)));
    let outcomes = choices.map(|choice| {
        let mut held = held.clone();
        held[request] = choice;
        best(sketch, &held, rest, channels)
    });
    outcomes.min_by_key(|allocation| -weight(sketch, allocation)).unwrap()
}

/// The true optimum of the whole market.
pub fn optimum(sketch: &Sketch) -> i64 {
    let (everyone, channels): (Vec<_>, Vec<_>) =
        ((0..sketch.bids.len()).collect(), (0..sketch.channels).collect());
    weight(sketch, &best(sketch, &vec![None; everyone.len()], &everyone, &channels))
}

/// The clique LP over `requests`, built and solved from nothing.
pub fn relaxation(sketch: &Sketch, held: &Allocation, requests: &[usize]) -> f64 {
    let mut variables = ProblemVariables::new();
    let pairs = requests.iter().flat_map(|&i| (0..sketch.channels).map(move |j| (i, j)));
    let columns: Vec<_> = pairs
        .filter(|&(i, j)| is_free(sketch, held, i, j))
        .map(|(i, j)| (i, j, variables.add(variable().clamp(0, 1))))
        .collect();
    if columns.is_empty() {
        return 0.0;
    }
    let scale = if sketch.bids.iter().any(|&bid| bid > 1 << 20) { 1024.0 } else { 1.0 };
    let objective: Expression =
        columns.iter().map(|&(i, _, x)| sketch.bids[i] as f64 / scale * x).sum();
    let mut lp = variables.maximise(&objective).using(good_lp::highs).set_threads(1);
    let sum = |keep: &dyn Fn(usize, usize) -> bool| {
        columns.iter().filter(|&&(i, j, _)| keep(i, j)).map(|c| c.2).sum::<Expression>()
    };
    for &request in requests {
        lp.add_constraint(sum(&|i, _| i == request).leq(1));
    }
    for channel in 0..sketch.channels {
        let mut cliques = vec![Vec::new()];
        for &request in requests {
            let joinable = cliques.iter().filter(|clique: &&Vec<usize>| {
                clique.iter().all(|&k| sketch.conflict(request, k, channel))
            });
            cliques.extend(
                joinable.map(|clique| [clique.as_slice(), &[request]].concat()).collect::<Vec<_>>(),
            );
        }
        for clique in cliques.iter().filter(|clique| clique.len() > 1) {
            lp.add_constraint(sum(&|i, j| j == channel && clique.contains(&i)).leq(1));
        }
    }
    lp.solve().unwrap().eval(objective) * scale
}

/// The connected group of `request` once all that can be peeled is, or `None` if it is peeled.
fn group(sketch: &Sketch, request: usize) -> Option<Vec<usize>> {
    let near = |a: usize, b: usize| (0..sketch.channels).any(|j| sketch.conflict(a, b, j));
    let channels = |i: usize| (0..sketch.channels).filter(|&j| sketch.may_use(i, j)).count();
    let mut core: Vec<_> = (0..sketch.bids.len()).collect();
    while let Some(at) =
        core.iter().position(|&i| core.iter().filter(|&&k| near(i, k)).count() < channels(i))
    {
        core.remove(at);
    }
    let mut group = vec![*core.iter().find(|&&i| i == request)?];
    while let Some(&next) =
        core.iter().find(|&&i| !group.contains(&i) && group.iter().any(|&k| near(i, k)))
    {
        group.push(next);
    }
    group.sort();
    Some(group)
}

/// The raw rule's choice for `request`, or `None` if the request is peeled.
pub fn raw_choice(sketch: &Sketch, rule: Mechanism, request: usize) -> Option<Option<usize>> {
    let mut group = group(sketch, request)?;
    let (mut held, mut channels): (Allocation, Vec<_>) =
        (vec![None; sketch.bids.len()], (0..sketch.channels).collect());
    match rule {
        Mechanism::Vcg => held = best(sketch, &held, &group, &channels),
        Mechanism::Greedy => {
            group.sort_by_key(|&i| -sketch.bids[i]);
            group.iter().for_each(|&i| held[i] = options(sketch, &held, i)[0]);
        }
        Mechanism::Layered => {
            let crowding = |j: usize| {
                let conflicts = group
                    .iter()
                    .map(|&a| group.iter().filter(|&&b| sketch.conflict(a, b, j)).count())
                    .sum::<usize>();
                conflicts as f64
                    / group.iter().filter(|&&i| sketch.may_use(i, j)).count().max(1) as f64
            };
            channels.sort_by(|&a, &b| crowding(a).total_cmp(&crowding(b)));
            for channel in channels {
                let unserved: Vec<_> =
                    group.iter().copied().filter(|&i| held[i].is_none()).collect();
                held = best(sketch, &held, &unserved, &[channel]);
            }
        }
        _ => {
            for (turn, &i) in group.iter().enumerate().take_while(|&(_, &i)| i <= request) {
                let mut top = (f64::MIN, None);
                for choice in options(sketch, &held, i) {
                    held[i] = choice;
                    let value = weight(sketch, &held) as f64
                        + relaxation(sketch, &held, &group[turn + 1..]);
                    top = if value > top.0 + 1e-3 { (value, choice) } else { top };
                }
                held[i] = top.1;
            }
        }
    }
    Some(held[request])
}

/// The lowest bid from which the raw rule accepts `request` at that bid and every higher one.
pub fn critical_bid(sketch: &Sketch, rule: Mechanism, request: usize) -> i64 {
    let top = sketch.bids.iter().sum::<i64>() - sketch.bids[request] + 1;
    let rejected = (sketch.reserve..=top)
        .rev()
        .find(|&bid| raw_choice(&sketch.with_bid(request, bid), rule, request) == Some(None));
    rejected.map_or(sketch.reserve, |bid| bid + 1)
}
