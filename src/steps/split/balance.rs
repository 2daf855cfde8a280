//! Divides units into parts that each hold about a given share of every class's rows.

use crate::math::random::Random;
use itertools::{Itertools, izip};

/// Past this many units, the greedy pass balances well enough alone.
const MAX_UNITS_TO_SWAP: usize = 200;
/// More than any imbalance can cost, so that a class reaches as many folds as it can.
const ABSENT_CLASS_COST: f64 = 10.0;
/// A smaller saving may be rounding, and taking it could swap two units back and forth for ever.
const MIN_SAVING: f64 = 1e-12;

/// The part of each of `units`, which are given as their number of rows in each class.
///
/// Units are placed in random order where they cost least, and are then moved and swapped while
/// that helps. The random start is what makes repeats differ.
pub fn assign(units: &[&[f64]], classes: usize, shares: &[f64], random: &mut Random) -> Vec<usize> {
    let mut order = (0..units.len()).collect_vec();
    random.shuffle(&mut order);
    order.sort_by_key(|&unit| commonest_class(units[unit]));

    let mut balance = Balance::new(units, classes, shares);
    for &unit in &order {
        balance.add_to_cheapest_part(unit);
    }
    let is_uneven = units.iter().any(|rows| rows.iter().sum::<f64>() != 1.0);
    if is_uneven && units.len() <= MAX_UNITS_TO_SWAP {
        balance.improve(&order);
    }
    balance.part_of_unit
}

fn commonest_class(rows: &[f64]) -> Option<usize> {
    rows.iter().position_max_by(|a, b| a.total_cmp(b))
}

/// A division in progress. A part costs the squared miss of its share of each class.
struct Balance<'a> {
    units: &'a [&'a [f64]],
    shares: &'a [f64],
    /// The rows of each class in all units.
    totals: Vec<f64>,
    /// Part after part, its rows of each class.
    held: Vec<f64>,
    part_of_unit: Vec<usize>,
    /// A zero for each class.
    no_rows: Vec<f64>,
}

impl<'a> Balance<'a> {
    fn new(units: &'a [&'a [f64]], classes: usize, shares: &'a [f64]) -> Self {
        let totals = (0..classes)
            .map(|class| units.iter().map(|rows| rows[class]).sum())
            .collect();
        Self {
            units,
            shares,
            totals,
            held: vec![0.0; shares.len() * classes],
            part_of_unit: vec![0; units.len()],
            no_rows: vec![0.0; classes],
        }
    }

    /// Of parts that cost the same, the smallest takes the unit.
    fn add_to_cheapest_part(&mut self, unit: usize) {
        let rows = self.units[unit];
        let part = (0..self.shares.len())
            .map(|part| (self.cost_change(part, rows, &self.no_rows), self.size(part)))
            .position_min_by(|(cost, size), (other_cost, other_size)| {
                cost.total_cmp(other_cost).then(size.total_cmp(other_size))
            })
            .unwrap_or(0);
        for (held, added) in self.held[part * rows.len()..].iter_mut().zip(rows) {
            *held += added;
        }
        self.part_of_unit[unit] = part;
    }

    /// Tries every move and every swap, in this order of the units, until none lowers the cost.
    fn improve(&mut self, order: &[usize]) {
        let mut improved = true;
        while improved {
            improved = false;
            for &unit in order {
                for part in 0..self.shares.len() {
                    improved |= self.try_move(unit, part);
                }
                for &other in order {
                    improved |= self.try_swap(unit, other);
                }
            }
        }
    }

    /// Moves the unit if that lowers the cost and leaves some row in its part.
    fn try_move(&mut self, unit: usize, to: usize) -> bool {
        let from = self.part_of_unit[unit];
        let rows = self.units[unit];
        let empties_part = self.size(from) == rows.iter().sum::<f64>();
        if empties_part || !self.trade_helps(from, to, rows, &self.no_rows) {
            return false;
        }
        self.move_unit(unit, to);
        true
    }

    /// Swaps the parts of two units if that lowers the cost.
    fn try_swap(&mut self, unit: usize, other: usize) -> bool {
        let from = self.part_of_unit[unit];
        let to = self.part_of_unit[other];
        if !self.trade_helps(from, to, self.units[unit], self.units[other]) {
            return false;
        }
        self.move_unit(unit, to);
        self.move_unit(other, from);
        true
    }

    /// Whether the cost falls if the part `from` gives `sent` to `to`, and gets `returned` back.
    fn trade_helps(&self, from: usize, to: usize, sent: &[f64], returned: &[f64]) -> bool {
        if from == to {
            return false;
        }
        let change = self.cost_change(from, returned, sent) + self.cost_change(to, sent, returned);
        change < -MIN_SAVING
    }

    fn move_unit(&mut self, unit: usize, to: usize) {
        let from = self.part_of_unit[unit];
        let classes = self.totals.len();
        for (class, rows) in self.units[unit].iter().enumerate() {
            self.held[from * classes + class] -= rows;
            self.held[to * classes + class] += rows;
        }
        self.part_of_unit[unit] = to;
    }

    fn rows_by_class(&self, part: usize) -> &[f64] {
        let classes = self.totals.len();
        &self.held[part * classes..][..classes]
    }

    fn size(&self, part: usize) -> f64 {
        self.rows_by_class(part).iter().sum()
    }

    /// What it would cost `part` to gain and lose these rows.
    fn cost_change(&self, part: usize, gained: &[f64], lost: &[f64]) -> f64 {
        let share = self.shares[part];
        izip!(self.rows_by_class(part), &self.totals, gained, lost)
            .map(|(&held, &total, gained, lost)| {
                class_cost(held + gained - lost, total, share) - class_cost(held, total, share)
            })
            .sum()
    }
}

/// The cost of holding `rows` of a class's `total`, for a part that should hold `share` of them.
fn class_cost(rows: f64, total: f64, share: f64) -> f64 {
    let miss = rows / total.max(1.0) - share;
    let absence = if rows == 0.0 { ABSENT_CLASS_COST } else { 0.0 };
    miss * miss + absence
}
