//! A fixed tree of boxes in space and time, for finding all of a round's conflicts at once.
//!
//! An R-tree's bulk load splits by each axis in turn. Leases are long beside their window, so a
//! query then enters both halves of most splits by time, and its cost grows with a power of the
//! round's size. This tree splits by the axis that best parts the boxes.

use rstar::{AABB, Envelope};

/// Three axes of space and one of time.
pub(crate) type Extent = AABB<[f64; 4]>;

const LEAF_SIZE: usize = 8;

#[derive(Debug)]
pub(crate) struct BoxTree<T> {
    /// Each box with its name. Every node is a run of these, and its children are the two halves.
    boxes: Vec<(Extent, T)>,
    /// The extent of each node. The root is 1, and the children of `n` are `2n` and `2n + 1`.
    nodes: Vec<Extent>,
}

impl<T: Copy> Default for BoxTree<T> {
    fn default() -> Self {
        Self::new(Vec::new())
    }
}

impl<T: Copy> BoxTree<T> {
    pub(crate) fn new(mut boxes: Vec<(Extent, T)>) -> Self {
        let leaves = boxes.len().div_ceil(LEAF_SIZE).next_power_of_two();
        let mut nodes = vec![Extent::new_empty(); 2 * leaves];
        arrange(&mut boxes, &mut nodes, 1);
        Self { boxes, nodes }
    }

    /// The names of all the boxes, with those that are near each other together.
    pub(crate) fn names(&self) -> impl Iterator<Item = T> {
        self.boxes.iter().map(|&(_, name)| name)
    }

    /// The names of the boxes that meet `extent`, in no order.
    pub(crate) fn meeting(&self, extent: &Extent) -> Vec<T> {
        let mut found = Vec::new();
        self.search(&self.boxes, 1, extent, &mut found);
        found
    }

    fn search(&self, run: &[(Extent, T)], node: usize, extent: &Extent, found: &mut Vec<T>) {
        if run.is_empty() || !meet(&self.nodes[node], extent) {
            return;
        }
        if run.len() <= LEAF_SIZE {
            // Taking a name back costs less than a processor's wrong guess at whether to add it.
            for (other, name) in run {
                let count = found.len() + usize::from(meet(other, extent));
                found.push(*name);
                found.truncate(count);
            }
            return;
        }
        let (low, high) = run.split_at(run.len() / 2);
        self.search(low, 2 * node, extent, found);
        self.search(high, 2 * node + 1, extent, found);
    }
}

/// Looks at every axis, since which of them parts two boxes cannot be guessed either.
fn meet(a: &Extent, b: &Extent) -> bool {
    let overlaps =
        |axis: usize| (a.lower()[axis] <= b.upper()[axis]) & (b.lower()[axis] <= a.upper()[axis]);
    overlaps(0) & overlaps(1) & overlaps(2) & overlaps(3)
}

fn arrange<T>(run: &mut [(Extent, T)], nodes: &mut [Extent], node: usize) {
    run.iter().for_each(|(extent, _)| nodes[node].merge(extent));
    if run.len() <= LEAF_SIZE {
        return;
    }
    let axis = best_axis(run, &nodes[node]);
    let middle = |extent: &Extent| extent.lower()[axis] + extent.upper()[axis];
    let half = run.len() / 2;
    run.select_nth_unstable_by(half, |a, b| middle(&a.0).total_cmp(&middle(&b.0)));
    let (low, high) = run.split_at_mut(half);
    arrange(low, nodes, 2 * node);
    arrange(high, nodes, 2 * node + 1);
}

/// The axis on which the boxes are shortest beside the `whole` that they fill.
fn best_axis<T>(run: &[(Extent, T)], whole: &Extent) -> usize {
    let sides = |extent: &Extent| -> [f64; 4] {
        std::array::from_fn(|axis| extent.upper()[axis] - extent.lower()[axis])
    };
    let mut totals = [0.0; 4];
    for (extent, _) in run {
        totals.iter_mut().zip(sides(extent)).for_each(|(total, side)| *total += side);
    }
    let room = |axis: usize| sides(whole)[axis] / totals[axis].max(f64::MIN_POSITIVE);
    (0..4).max_by(|&a, &b| room(a).total_cmp(&room(b))).unwrap_or_default()
}
