//! Places the boxes of a diagram in layers, after Sugiyama, Tagawa and Toda (1981).

use itertools::Itertools;
use std::collections::BTreeMap;

const GAP: f64 = 10.0;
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

/// Each arrow goes from an earlier box to a later one.
pub fn arrange(widths: &[f64], arrows: &[(usize, usize)]) -> Layout {
    let mut slots = widths
        .iter()
        .map(|&width| Slot {
            width,
            ..Slot::default()
        })
        .collect_vec();
    for &(from, to) in arrows.iter().sorted() {
        slots[to].layer = slots[to].layer.max(slots[from].layer + 1);
    }
    let mut lanes = BTreeMap::new();
    let mut route = |&(from, to): &(usize, usize)| {
        let mut route = vec![from];
        for layer in slots[from].layer + 1..slots[to].layer {
            route.push(*lanes.entry((from, layer)).or_insert_with(|| {
                slots.push(Slot {
                    layer,
                    width: 4.0,
                    ..Slot::default()
                });
                slots.len() - 1
            }));
        }
        route.push(to);
        route
    };
    let routes = arrows.iter().map(&mut route).collect_vec();
    for (from, to) in routes
        .iter()
        .flat_map(|route| route.iter().copied().tuple_windows::<(_, _)>())
        .unique()
    {
        slots[from].below.push(to);
        slots[to].above.push(from);
    }
    let mut layers = depth_first(&slots);
    for sweep in 0..SWEEPS {
        let downwards = sweep % 2 == 0;
        for step in 0..layers.len() {
            let index = if downwards {
                step
            } else {
                layers.len() - 1 - step
            };
            settle(&mut slots, &mut layers[index], downwards);
        }
    }
    let left = slots
        .iter()
        .map(|slot| slot.x - slot.width / 2.0)
        .fold(f64::INFINITY, f64::min);
    slots.iter_mut().for_each(|slot| slot.x -= left);
    Layout { slots, routes }
}

/// The slots of each layer, in an order in which no arrows of a tree cross.
fn depth_first(slots: &[Slot]) -> Vec<Vec<usize>> {
    let mut layers = vec![Vec::new(); slots.iter().map(|slot| slot.layer + 1).max().unwrap_or(0)];
    let mut pending = (0..slots.len())
        .rev()
        .filter(|&slot| slots[slot].above.is_empty())
        .collect_vec();
    let mut seen = vec![false; slots.len()];
    while let Some(slot) = pending.pop() {
        if !std::mem::replace(&mut seen[slot], true) {
            layers[slots[slot].layer].push(slot);
            pending.extend(slots[slot].below.iter().rev());
        }
    }
    layers
}

/// Moves a layer's slots as near to their neighbours in the layer before as they can be without overlapping.
fn settle(slots: &mut [Slot], layer: &mut [usize], downwards: bool) {
    let wish = |slot: usize| match if downwards {
        &slots[slot].above
    } else {
        &slots[slot].below
    } {
        neighbours if neighbours.is_empty() => slots[slot].x,
        neighbours => {
            neighbours.iter().map(|&other| slots[other].x).sum::<f64>() / neighbours.len() as f64
        }
    };
    if downwards {
        layer.sort_by(|&a, &b| wish(a).total_cmp(&wish(b)));
    }
    // Less the room taken to their left, the places must not decrease: pool adjacent violators.
    let (mut taken, mut offsets, mut pools) = (0.0, Vec::new(), Vec::<(f64, usize)>::new());
    for &slot in layer.iter() {
        let offset = taken + slots[slot].width / 2.0;
        let mut pool = (wish(slot) - offset, 1);
        while let Some(last) = pools.pop_if(|last| last.0 / last.1 as f64 > pool.0 / pool.1 as f64)
        {
            pool = (pool.0 + last.0, pool.1 + last.1);
        }
        pools.push(pool);
        offsets.push(offset);
        taken += slots[slot].width + GAP;
    }
    let shifts = pools
        .iter()
        .flat_map(|&(sum, count)| std::iter::repeat_n(sum / count as f64, count));
    for ((&slot, offset), shift) in layer.iter().zip(offsets).zip(shifts) {
        slots[slot].x = offset + shift;
    }
}
