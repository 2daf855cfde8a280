//! Places the boxes of a diagram in layers, after Sugiyama, Tagawa and Toda (1981).

use itertools::Itertools;
use std::collections::BTreeMap;

const GAP: f64 = 10.0;
const LANE_WIDTH: f64 = 4.0;
/// How often the layers are settled, downwards and upwards in turns.
const SWEEPS: usize = 12;

/// A box, or a lane kept free for the arrows from one box that pass a layer.
#[derive(Default)]
pub struct Slot {
    pub layer: usize,
    /// Of its middle.
    pub x: f64,
    pub width: f64,
    above: Vec<usize>,
    below: Vec<usize>,
}

pub struct Layout {
    /// The boxes, and then the lanes. The leftmost edge is at 0.
    pub slots: Vec<Slot>,
    /// For each arrow, its slot in every layer from its start to its end.
    pub routes: Vec<Vec<usize>>,
}

/// From one slot to another, by their indices.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Link {
    pub from: usize,
    pub to: usize,
}

impl Layout {
    pub fn layer_count(&self) -> usize {
        self.slots
            .iter()
            .map(|slot| slot.layer + 1)
            .max()
            .unwrap_or(0)
    }

    /// The pieces of the routes from one layer to the next. One that routes share comes once.
    pub fn links(&self) -> Vec<Link> {
        let pairs = self.routes.iter().flat_map(|route| route.array_windows());
        pairs
            .map(|&[from, to]| Link { from, to })
            .unique()
            .collect()
    }
}

/// Each arrow goes from an earlier box to a later one.
pub fn arrange(widths: &[f64], arrows: &[Link]) -> Layout {
    let mut slots = widths
        .iter()
        .map(|&width| Slot {
            width,
            ..Slot::default()
        })
        .collect_vec();
    // In this order, a box's layer is final before any arrow leaves it.
    for &Link { from, to } in arrows.iter().sorted() {
        slots[to].layer = slots[to].layer.max(slots[from].layer + 1);
    }
    let routes = add_lanes(&mut slots, arrows);
    let mut layout = Layout { slots, routes };
    for Link { from, to } in layout.links() {
        layout.slots[from].below.push(to);
        layout.slots[to].above.push(from);
    }
    let mut layers = depth_first(&layout);
    for _ in 0..SWEEPS / 2 {
        for layer in &mut layers {
            settle(&mut layout.slots, layer, Sweep::Downwards);
        }
        for layer in layers.iter_mut().rev() {
            settle(&mut layout.slots, layer, Sweep::Upwards);
        }
    }
    align_left(&mut layout.slots);
    layout
}

/// Adds a slot wherever an arrow passes a layer, and gives the route of each arrow.
fn add_lanes(slots: &mut Vec<Slot>, arrows: &[Link]) -> Vec<Vec<usize>> {
    let mut lanes = BTreeMap::new();
    let mut routes = Vec::new();
    for &Link { from, to } in arrows {
        let mut route = vec![from];
        for layer in slots[from].layer + 1..slots[to].layer {
            let lane = lanes.entry((from, layer)).or_insert_with(|| {
                slots.push(Slot {
                    layer,
                    width: LANE_WIDTH,
                    ..Slot::default()
                });
                slots.len() - 1
            });
            route.push(*lane);
        }
        route.push(to);
        routes.push(route);
    }
    routes
}

/// The slots of each layer, in an order in which no arrows of a tree cross.
fn depth_first(layout: &Layout) -> Vec<Vec<usize>> {
    let slots = &layout.slots;
    let mut layers = vec![Vec::new(); layout.layer_count()];
    let roots = slots.iter().positions(|slot| slot.above.is_empty());
    let mut pending = roots.rev().collect_vec();
    let mut seen = vec![false; slots.len()];
    while let Some(slot) = pending.pop() {
        if seen[slot] {
            continue;
        }
        seen[slot] = true;
        layers[slots[slot].layer].push(slot);
        pending.extend(slots[slot].below.iter().rev());
    }
    layers
}

#[derive(Clone, Copy, PartialEq)]
enum Sweep {
    Downwards,
    Upwards,
}

/// The mean x of a slot's neighbours in the layer that the sweep comes from, or with none, its own.
fn ideal_x(slots: &[Slot], slot: usize, sweep: Sweep) -> f64 {
    let neighbours = match sweep {
        Sweep::Downwards => &slots[slot].above,
        Sweep::Upwards => &slots[slot].below,
    };
    if neighbours.is_empty() {
        return slots[slot].x;
    }
    let sum: f64 = neighbours.iter().map(|&other| slots[other].x).sum();
    sum / neighbours.len() as f64
}

/// Moves a layer's slots as near to their ideal x as they can be without overlapping.
fn settle(slots: &mut [Slot], layer: &mut [usize], sweep: Sweep) {
    if sweep == Sweep::Downwards {
        layer.sort_by(|&a, &b| ideal_x(slots, a, sweep).total_cmp(&ideal_x(slots, b, sweep)));
    }
    // The slots are packed to the left, and then each is shifted. They do not overlap as long as
    // the shifts do not decrease from left to right.
    let mut packed = Vec::new();
    let mut ideal_shifts = Vec::new();
    let mut taken = 0.0;
    for &slot in layer.iter() {
        let x = taken + slots[slot].width / 2.0;
        packed.push(x);
        ideal_shifts.push(ideal_x(slots, slot, sweep) - x);
        taken += slots[slot].width + GAP;
    }
    let shifts = nearest_non_decreasing(&ideal_shifts);
    for (index, &slot) in layer.iter().enumerate() {
        slots[slot].x = packed[index] + shifts[index];
    }
}

/// Neighbouring values that are all replaced by their mean.
struct Pool {
    sum: f64,
    count: usize,
}

impl Pool {
    fn mean(&self) -> f64 {
        self.sum / self.count as f64
    }
}

/// Isotonic regression, by pooling adjacent violators.
fn nearest_non_decreasing(values: &[f64]) -> Vec<f64> {
    let mut pools: Vec<Pool> = Vec::new();
    for &value in values {
        let mut pool = Pool {
            sum: value,
            count: 1,
        };
        while let Some(last) = pools.pop_if(|last| last.mean() > pool.mean()) {
            pool.sum += last.sum;
            pool.count += last.count;
        }
        pools.push(pool);
    }
    pools
        .iter()
        .flat_map(|pool| std::iter::repeat_n(pool.mean(), pool.count))
        .collect()
}

fn align_left(slots: &mut [Slot]) {
    let edges = slots.iter().map(|slot| slot.x - slot.width / 2.0);
    let left = edges.fold(f64::INFINITY, f64::min);
    for slot in slots {
        slot.x -= left;
    }
}
