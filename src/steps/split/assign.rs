//! Assigns whole units to folds so as to balance each class's rows.

use crate::math::random::Random;
use crate::steps::prelude::*;

/// Past this many units, the greedy pass balances well enough alone.
const MAX_UNITS_TO_SWAP: usize = 200;
/// More than any imbalance can cost, so that a class reaches as many folds as it can.
const ABSENT_CLASS_COST: f64 = 10.0;

/// The units of a table, with the rows of each class in each.
pub struct Design<'a> {
    pub cohort: &'a Cohort,
    pub units: &'a Units,
    /// Unit after unit, a count for each class.
    counts: Vec<f64>,
}

impl<'a> Design<'a> {
    pub fn new(cohort: &'a Cohort, units: &'a Units) -> Self {
        let classes = cohort.classes().len();
        let mut counts = vec![0.0; units.names.len() * classes];
        for ((&unit, &label), row) in units
            .of_row
            .iter()
            .zip(cohort.labels())
            .zip(&cohort.table.rows)
        {
            counts[unit as usize * classes + label as usize] += f64::from(!row.train_only);
        }
        Self {
            cohort,
            units,
            counts,
        }
    }

    pub fn len(&self) -> usize {
        self.units.names.len()
    }

    /// The units that have a row to score.
    pub fn testable(&self) -> Vec<usize> {
        (0..self.len())
            .filter(|&unit| self.of(unit).iter().any(|&rows| rows > 0.0))
            .collect()
    }

    fn of(&self, unit: usize) -> &[f64] {
        let classes = self.cohort.classes().len();
        &self.counts[unit * classes..][..classes]
    }

    /// Such as `5 subjects`.
    pub fn count(&self, count: usize) -> String {
        match &self.units.grouping {
            Grouping::Subject => text::count(count, "subject"),
            Grouping::Column(column) => text::count(count, &format!("`{column}` value")),
            Grouping::Row | Grouping::Time { .. } => text::count(count, "row"),
        }
    }

    /// Such as `a: 3 subjects and b: 1 subject`.
    pub fn census(&self) -> String {
        let units = |class: usize| {
            (0..self.len())
                .filter(|&unit| self.of(unit)[class] > 0.0)
                .count()
        };
        text::some(
            self.cohort
                .classes()
                .iter()
                .enumerate()
                .map(|(class, name)| format!("`{name}` has {}", self.count(units(class)))),
            12,
        )
    }

    /// Divides `members` into parts that hold about these `shares` of each class's rows.
    pub fn divide(
        &self,
        members: &[usize],
        shares: &[f64],
        random: &mut Random,
    ) -> Vec<Vec<usize>> {
        let parts = match self.units.grouping {
            Grouping::Time { .. } => self.in_blocks(members, shares),
            _ => self.balanced(members, shares, random),
        };
        let mut divided = vec![Vec::new(); shares.len()];
        members
            .iter()
            .zip(parts)
            .for_each(|(&unit, part)| divided[part].push(unit));
        divided
    }

    /// Cuts the rows of each recording and label into contiguous blocks, in the order of `shares`.
    fn in_blocks(&self, members: &[usize], shares: &[f64]) -> Vec<usize> {
        let rows = &self.cohort.table.rows;
        let stretches = (0..members.len()).into_group_map_by(|&member| {
            (
                &rows[members[member]].recording,
                &rows[members[member]].label,
            )
        });
        let edges = shares
            .iter()
            .scan(0.0, |sum, share| {
                Some(*sum + share).inspect(|next| *sum = *next)
            })
            .collect_vec();
        let mut parts = vec![0; members.len()];
        for stretch in stretches.values() {
            for (place, &member) in stretch.iter().enumerate() {
                let position = (place as f64 + 0.5) / stretch.len() as f64;
                parts[member] = edges
                    .partition_point(|&edge| edge <= position)
                    .min(shares.len() - 1);
            }
        }
        parts
    }

    /// Places units in random order where they cost least, and then moves and swaps them while that helps. The
    /// random start is what makes repeats differ.
    fn balanced(&self, members: &[usize], shares: &[f64], random: &mut Random) -> Vec<usize> {
        let classes = self.cohort.classes().len();
        let totals = (0..classes)
            .map(|class| members.iter().map(|&unit| self.of(unit)[class]).sum())
            .collect_vec();
        let mut balance = Balance {
            held: vec![0.0; shares.len() * classes],
            totals,
            shares,
        };
        let mut order = (0..members.len()).collect_vec();
        random.shuffle(&mut order);
        order.sort_by_key(|&member| {
            self.of(members[member])
                .iter()
                .position_max_by(|a, b| a.total_cmp(b))
        });

        let nothing = vec![0.0; classes];
        let mut parts = vec![0; members.len()];
        for &member in &order {
            let rows = self.of(members[member]);
            let costs = (0..shares.len())
                .map(|part| (balance.change(part, rows, &nothing), balance.size(part)));
            parts[member] = costs
                .position_min_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)))
                .unwrap_or(0);
            balance.exchange(parts[member], rows, &nothing);
        }

        let uneven = members
            .iter()
            .any(|&unit| self.of(unit).iter().sum::<f64>() != 1.0);
        let mut improved = uneven && members.len() <= MAX_UNITS_TO_SWAP;
        while std::mem::take(&mut improved) {
            for &member in &order {
                let rows = self.of(members[member]);
                for (other, part) in (0..shares.len())
                    .map(|part| (None, part))
                    .chain(order.iter().map(|&other| (Some(other), 0)))
                {
                    let (from, to) = (parts[member], other.map_or(part, |other| parts[other]));
                    let back = other.map_or(&nothing[..], |other| self.of(members[other]));
                    let empties = other.is_none() && balance.size(from) == rows.iter().sum::<f64>();
                    if from != to
                        && !empties
                        && balance.change(from, back, rows) + balance.change(to, rows, back)
                            < -1e-12
                    {
                        balance.exchange(from, back, rows);
                        balance.exchange(to, rows, back);
                        parts[member] = to;
                        other.into_iter().for_each(|other| parts[other] = from);
                        improved = true;
                    }
                }
            }
        }
        parts
    }

    /// The class that the training rows lack, if any.
    fn lacking(&self, partition: &Partition) -> Option<&String> {
        let mut seen = vec![false; self.cohort.classes().len()];
        partition
            .train
            .iter()
            .for_each(|&row| seen[self.cohort.labels()[row as usize] as usize] = true);
        seen.iter()
            .position(|seen| !seen)
            .map(|class| &self.cohort.classes()[class])
    }

    /// The most folds, up to `wanted`, into which `members` divide with none empty and no training part lacking a
    /// class. Empty if even two will not do.
    pub fn most_folds(
        &self,
        members: &[usize],
        wanted: usize,
        random: &mut Random,
    ) -> Vec<Vec<usize>> {
        let mut inside = vec![false; self.len()];
        members.iter().for_each(|&unit| inside[unit] = true);
        let testable = members
            .iter()
            .filter(|&&unit| self.of(unit).iter().any(|&rows| rows > 0.0))
            .count();
        let works = |parts: &Vec<Vec<usize>>| {
            parts.iter().all(|held| {
                let mut out = vec![false; self.len()];
                held.iter().for_each(|&unit| out[unit] = true);
                let partition = self.units.partition(&self.cohort.table, |unit| {
                    if inside[unit] {
                        Sides::held_out_if(out[unit])
                    } else {
                        Sides::NEITHER
                    }
                });
                !partition.test.is_empty() && self.lacking(&partition).is_none()
            })
        };
        let mut tries = (2..=wanted.min(testable))
            .rev()
            .map(|folds| self.divide(members, &vec![1.0 / folds as f64; folds], random));
        tries.find(works).unwrap_or_default()
    }

    /// The outer fold that tests on `test`, with up to `inner` folds within the rest.
    pub fn fold(&self, test: &[usize], inner: usize, random: &mut Random) -> Result<Fold> {
        let mut assignments = vec![Assignment::Unused; self.len()];
        test.iter()
            .for_each(|&unit| assignments[unit] = Assignment::Test);
        let outer = self.units.partition(&self.cohort.table, |unit| {
            Sides::held_out_if(assignments[unit] == Assignment::Test)
        });
        if let Some(class) = self.lacking(&outer) {
            return Err(Error::input(format!("a training part would have no row of the class `{class}`: {}", self.census()))
                .hint("each class needs two units or more, and some on the training side; add data, or drop the class with `filter`"));
        }
        let train = outer
            .train
            .iter()
            .map(|&row| self.units.of_row[row as usize] as usize)
            .sorted()
            .dedup()
            .collect_vec();
        train
            .iter()
            .for_each(|&unit| assignments[unit] = Assignment::Train(0));
        let parts = self.most_folds(&train, inner, random);
        for (part, units) in parts.iter().enumerate() {
            units
                .iter()
                .for_each(|&unit| assignments[unit] = Assignment::Train(part as u16));
        }
        Ok(Fold {
            repeat: 0,
            number: 1,
            assignments,
            inner: parts.len(),
        })
    }
}

/// The rows of each class that each part holds. A part costs the squared miss of its share of each class.
struct Balance<'a> {
    held: Vec<f64>,
    totals: Vec<f64>,
    shares: &'a [f64],
}

impl Balance<'_> {
    fn part(&self, part: usize) -> &[f64] {
        &self.held[part * self.totals.len()..][..self.totals.len()]
    }

    fn size(&self, part: usize) -> f64 {
        self.part(part).iter().sum()
    }

    /// What it would cost `part` to gain and lose these rows.
    fn change(&self, part: usize, gained: &[f64], lost: &[f64]) -> f64 {
        let cost = |rows: f64, total: f64| {
            let miss = rows / total.max(1.0) - self.shares[part];
            miss * miss + if rows == 0.0 { ABSENT_CLASS_COST } else { 0.0 }
        };
        itertools::izip!(self.part(part), &self.totals, gained, lost)
            .map(|(&held, &total, gained, lost)| {
                cost(held + gained - lost, total) - cost(held, total)
            })
            .sum()
    }

    fn exchange(&mut self, part: usize, gained: &[f64], lost: &[f64]) {
        let held = &mut self.held[part * gained.len()..];
        itertools::izip!(held, gained, lost)
            .for_each(|(held, gained, lost)| *held += gained - lost);
    }
}
