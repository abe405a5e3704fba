//! A table's rows, each linked to the rows of its children that agree with it.
//!
//! Rows are the leaves of a tree that decides one member at each level, the table's own request last.
//! The rows that differ only in that request are a *group*. A child's other members are all in its
//! parent, and in the same order, so the parent finds a row's group in each child by walking down
//! both trees together. Nothing is hashed or searched, and a pass over the rows is one scan.

use clearband_market::Graph;

use super::layout::{Layout, Limits, Outline};
use super::scope::{Options, Scope};
use crate::sets::ones;
use crate::{Control, Error};

pub(super) struct Table {
    pub(super) request: usize,
    /// Their positions among the tables.
    pub(super) children: Vec<usize>,
    groups: Vec<Node>,
    /// For each row, its group in each child.
    links: Vec<u32>,
}

/// One joint option of a table's members.
#[derive(Clone, Copy)]
pub(super) struct Row<'a> {
    pub(super) group: usize,
    /// That of the table's own request.
    pub(super) option: usize,
    /// The group that agrees with it in each child.
    pub(super) links: &'a [u32],
}

impl Table {
    pub(super) fn groups(&self) -> usize {
        self.groups.len()
    }

    #[inline]
    pub(super) fn rows(&self, group: usize) -> impl Iterator<Item = Row<'_>> {
        let (Node { open, first }, stride) = (self.groups[group], self.children.len());
        let row = move |(option, row): (usize, usize)| Row {
            group,
            option,
            links: &self.links[row * stride..][..stride],
        };
        ones(open).zip(first as usize..).map(row)
    }
}

/// Some members decided, and the next about to be.
#[derive(Clone, Copy)]
#[repr(Rust, packed(4))]
struct Node {
    /// The options that the next member has left.
    open: Options,
    /// Where the first of them leads, in the next level or among the rows. The others follow it.
    first: u32,
}

impl Node {
    fn after(self, option: usize) -> u32 {
        self.first + (self.open & ((1 << option) - 1)).count_ones()
    }
}

/// The levels of a tree above its groups. Only the parent needs them, and only while it is built.
type Trunk = Vec<Vec<Node>>;

/// The tables of `graph`, laid out as the plan counted them for `planned`. That is the same graph
/// before any of its placements were taken away. A layout that was found afresh could cost more.
pub(super) fn build(
    planned: &Graph,
    graph: &Graph,
    control: &Control,
) -> Result<Vec<Table>, Error> {
    let layout = Layout::within(planned, usize::MAX, Limits::loosest());
    let layout = layout.ok_or(Error::Malformed("task"))?;
    let (mut tables, mut trunks) = (Vec::new(), Vec::<Trunk>::new());
    for outline in &layout.outlines {
        control.check()?;
        let scope = Scope::new(graph, &outline.members);
        let paths = Paths::new(outline, &layout.outlines, &trunks);
        let mut builder = Builder::new(&scope, &paths);
        builder.grow(&scope.options, &mut scope.scratch());
        let Builder { trunk, groups, links, .. } = builder;
        outline.children.iter().for_each(|&child| trunks[child] = Trunk::new());
        trunks.push(trunk);
        let request = outline.members[outline.members.len() - 1];
        tables.push(Table { request, children: outline.children.clone(), groups, links });
    }
    Ok(tables)
}

/// How to walk down the children's trees. Each child has a run of *slots*: one for the node reached
/// at each of its levels.
struct Paths<'a> {
    /// For each member, the children's levels that decide it, each with its slot.
    steps: Vec<Vec<(&'a [Node], usize)>>,
    slots: usize,
}

impl<'a> Paths<'a> {
    fn new(parent: &Outline, outlines: &[Outline], trunks: &'a [Trunk]) -> Self {
        let mut paths = Self { steps: vec![Vec::new(); parent.members.len()], slots: 0 };
        for &child in &parent.children {
            let mut levels = outlines[child].members.iter().zip(&trunks[child]).peekable();
            for (member, steps) in parent.members.iter().zip(&mut paths.steps) {
                if let Some((_, level)) = levels.next_if(|&(theirs, _)| theirs == member) {
                    steps.push((level, paths.slots));
                    paths.slots += 1;
                }
            }
        }
        paths
    }
}

struct Builder<'a> {
    scope: &'a Scope,
    paths: &'a Paths<'a>,
    /// The node in each of the paths' slots. A child's first is its root, which is 0.
    reached: Vec<u32>,
    trunk: Trunk,
    groups: Vec<Node>,
    rows: u32,
    links: Vec<u32>,
}

impl<'a> Builder<'a> {
    fn new(scope: &'a Scope, paths: &'a Paths) -> Self {
        let (reached, trunk) = (vec![0; paths.slots], vec![Vec::new(); scope.options.len() - 1]);
        Self { scope, paths, reached, trunk, groups: Vec::new(), rows: 0, links: Vec::new() }
    }

    /// Adds the node at which the undecided members have these options `open`, and all below it.
    fn grow(&mut self, open: &[Options], scratch: &mut [Options]) {
        let (next, later) = (open[0], &open[1..]);
        if later.is_empty() {
            return self.add_group(next);
        }
        let depth = self.trunk.len() - later.len();
        let first = self.trunk.get(depth + 1).unwrap_or(&self.groups).len() as u32;
        self.trunk[depth].push(Node { open: next, first });
        let (left, deeper) = scratch.split_at_mut(later.len());
        for option in ones(next) {
            for &(level, slot) in &self.paths.steps[depth] {
                self.reached[slot + 1] = level[self.reached[slot] as usize].after(option);
            }
            self.grow(self.scope.narrow(option, open, left), deeper);
        }
    }

    #[inline]
    fn add_group(&mut self, open: Options) {
        self.groups.push(Node { open, first: self.rows });
        for option in ones(open) {
            self.rows += 1;
            for &(level, slot) in &self.paths.steps[self.trunk.len()] {
                self.links.push(level[self.reached[slot] as usize].after(option));
            }
        }
    }
}
