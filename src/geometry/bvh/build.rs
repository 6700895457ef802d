//! Builds the tree from the top down, by the surface area heuristic over bins (Wald, 2007).

use glam::Vec3A;
use rayon::prelude::*;

use super::{Boxes, Bvh, Node};
use crate::math::{Bits, Bounds, LANES};

const BINS: usize = 16;
/// With fewer primitives than this, sharing the work between threads costs more than it saves.
const PARALLEL_PRIMITIVES: usize = 2048;
/// From this depth on, groups are halved by count, which takes 2^32 primitives to their leaves in eight more levels.
const HALVING_DEPTH: usize = Bvh::MAX_DEPTH - 8;

#[derive(Clone, Copy)]
struct Item {
    min: [f32; 3],
    number: u32,
    max: [f32; 3],
}

impl Item {
    fn bounds(&self) -> Bounds {
        Bounds { min: self.min.into(), max: self.max.into() }
    }

    /// Twice the centre's coordinate.
    fn key(&self, axis: usize) -> f32 {
        self.min[axis] + self.max[axis]
    }
}

/// Primitives that will lie under one child.
struct Group<'a> {
    items: &'a mut [Item],
    bounds: Bounds,
}

impl<'a> Group<'a> {
    fn new(items: &'a mut [Item]) -> Self {
        let bounds = items.iter().map(Item::bounds).fold(Bounds::EMPTY, Bounds::union);
        Self { items, bounds }
    }

    fn split(self, halve: bool) -> [Self; 2] {
        let keys = Bounds::around(self.items.iter().map(|item| Vec3A::from(item.min) + Vec3A::from(item.max)));
        let axis = keys.size().max_position();
        let scale = BINS as f32 / keys.size()[axis];
        if halve || !scale.is_normal() {
            let middle = self.items.len() / 2;
            self.items.select_nth_unstable_by(middle, |a, b| a.key(axis).total_cmp(&b.key(axis)));
            let (low, high) = self.items.split_at_mut(middle);
            return [Self::new(low), Self::new(high)];
        }

        // Sort the primitives into bins along the axis.
        let least = keys.min[axis];
        let bin_of = |item: &Item| (((item.key(axis) - least) * scale) as u8).min(BINS as u8 - 1) as usize;
        let mut bins = [Bin::EMPTY; BINS];
        for item in self.items.iter() {
            let bin = &mut bins[bin_of(item)];
            *bin = bin.with(Bin { bounds: item.bounds(), count: 1 });
        }

        // Find the cheapest cut. The first bin and the last are never empty, so neither side is.
        let (mut below, mut above) = (bins, bins);
        for bin in 1..BINS {
            below[bin] = below[bin].with(below[bin - 1]);
            above[BINS - 1 - bin] = above[BINS - 1 - bin].with(above[BINS - bin]);
        }
        let cost = |cut: &usize| below[cut - 1].cost() + above[*cut].cost();
        let cut = (1..BINS).min_by(|a, b| cost(a).total_cmp(&cost(b))).unwrap_or(1);

        // Swapping every item, needed or not, is faster than a branch that cannot be foreseen.
        let mut low_count = 0;
        for index in 0..self.items.len() {
            let is_low = bin_of(&self.items[index]) < cut;
            self.items.swap(index, low_count);
            low_count += usize::from(is_low);
        }
        let (low, high) = self.items.split_at_mut(low_count);
        [Self { items: low, bounds: below[cut - 1].bounds }, Self { items: high, bounds: above[cut].bounds }]
    }

    /// Splits into at most `parts` groups, stopping at those that fit in one node.
    fn divide(self, parts: usize, halve: bool) -> Vec<Self> {
        if parts >= 8 && (halve || self.items.len() > PARALLEL_PRIMITIVES * LANES) && self.items.len() > LANES {
            let [low, high] = self.split(halve);
            let (mut low, high) = rayon::join(|| low.divide(parts / 2, halve), || high.divide(parts / 2, halve));
            low.extend(high);
            return low;
        }
        let mut groups = vec![self];
        while groups.len() < parts {
            let need = |group: &Self| if halve { group.items.len() as f32 } else { group.bounds.half_area() };
            let crowded = groups.iter().enumerate().filter(|(_, group)| group.items.len() > LANES);
            let Some((index, _)) = crowded.max_by(|(_, a), (_, b)| need(a).total_cmp(&need(b))) else { break };
            let halves = groups.swap_remove(index).split(halve);
            groups.extend(halves);
        }
        groups
    }
}

#[derive(Clone, Copy)]
struct Bin {
    bounds: Bounds,
    count: u32,
}

impl Bin {
    const EMPTY: Self = Self { bounds: Bounds::EMPTY, count: 0 };

    fn with(self, other: Self) -> Self {
        Self { bounds: self.bounds.union(other.bounds), count: self.count + other.count }
    }

    fn cost(&self) -> f32 {
        self.bounds.half_area() * self.count as f32
    }
}

impl Node {
    fn push(&mut self, child: u32, is_leaf: bool) {
        let slot = self.present.count_ones();
        self.children[slot as usize] = child;
        self.present |= 1 << slot;
        self.leaves |= u16::from(is_leaf) << slot;
    }
}

pub(super) fn nodes(primitives: &[Bounds]) -> Vec<Node> {
    let mut items: Vec<Item> = (0..)
        .zip(primitives)
        .filter(|(_, bounds)| !bounds.is_empty())
        .map(|(number, bounds)| Item { min: bounds.min.into(), number, max: bounds.max.into() })
        .collect();
    let mut nodes = Vec::new();
    append_subtree(Group::new(&mut items), 0, &mut nodes);
    nodes
}

fn append_subtree(group: Group<'_>, depth: usize, nodes: &mut Vec<Node>) {
    let (root, parallel) = (nodes.len(), group.items.len() > PARALLEL_PRIMITIVES);
    nodes.push(Node::default());
    let mut groups = group.divide(LANES, depth >= HALVING_DEPTH);

    // The smallest groups hang from this node directly, for as long as it has room.
    groups.sort_by_key(|group| std::cmp::Reverse(group.items.len()));
    while let Some(smallest) = groups.last() {
        if nodes[root].present.count_ones() as usize + groups.len() - 1 + smallest.items.len() > LANES {
            break;
        }
        smallest.items.iter().for_each(|item| nodes[root].push(item.number, true));
        groups.pop();
    }

    if !parallel {
        for group in groups {
            let child = nodes.len() as u32;
            nodes[root].push(child, false);
            append_subtree(group, depth + 1, nodes);
        }
        return;
    }
    let build_apart = |group| {
        let mut subtree = Vec::new();
        append_subtree(group, depth + 1, &mut subtree);
        subtree
    };
    for subtree in groups.into_par_iter().map(build_apart).collect::<Vec<_>>() {
        let offset = nodes.len() as u32;
        nodes[root].push(offset, false);
        nodes.extend(subtree.into_iter().map(|mut node| {
            Bits(node.present & !node.leaves).for_each(|child| node.children[child] += offset);
            node
        }));
    }
}

/// Fills in the boxes for one pose, and returns the box around them all.
pub(super) fn fit(nodes: &[Node], primitives: &[Bounds], boxes: &mut [Boxes]) -> Bounds {
    let mut whole = vec![Bounds::EMPTY; nodes.len()];
    for (number, node) in nodes.iter().enumerate().rev() {
        for slot in Bits(node.present) {
            let child = node.children[slot] as usize;
            let bounds = if Bits(node.leaves).has(slot) { primitives[child] } else { whole[child] };
            boxes[number].set(slot, &bounds);
            whole[number] = whole[number].union(bounds);
        }
    }
    whole[0]
}
