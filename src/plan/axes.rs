//! Numbers the axes of an experiment: the seed first, then each step's, those of `sweep` before that of `compare`.

use super::{Axis, Variant};
use crate::experiment::paths::Spelling;
use crate::experiment::write::plain;
use crate::experiment::{
    Body, Diagnostic, Experiment, MAX_VARIANTS, Target, Work, too_many_variants,
};
use crate::steps::Settings;
use itertools::Itertools;
use std::collections::{BTreeSet, HashMap};

pub struct Axes {
    pub all: Vec<Axis>,
    pub seed: Option<usize>,
    seeds: Vec<u64>,
    /// The number of each axis of the sweep.
    swept: HashMap<usize, usize>,
    /// The number of each step's `compare` axis.
    compared: HashMap<usize, usize>,
}

impl Axes {
    pub fn new(experiment: &Experiment) -> Self {
        let mut axes = Self {
            all: Vec::new(),
            seed: None,
            seeds: Vec::new(),
            swept: HashMap::new(),
            compared: HashMap::new(),
        };
        for place in [None]
            .into_iter()
            .chain((0..experiment.steps.len()).map(Some))
        {
            for (index, axis) in experiment
                .sweep
                .iter()
                .enumerate()
                .filter(|(_, axis)| axis.step() == place)
            {
                if let Target::Seed(seeds) = &axis.target {
                    (axes.seed, axes.seeds) = (Some(axes.all.len()), seeds.clone());
                }
                let mut values = axis
                    .values(index, &experiment.steps, Spelling::Short)
                    .iter()
                    .map(plain)
                    .collect_vec();
                if !values.iter().all_unique() {
                    values
                        .iter_mut()
                        .zip(1..)
                        .for_each(|(value, number)| *value += &format!(" #{number}"));
                }
                axes.swept.insert(index, axes.all.len());
                axes.all.push(Axis {
                    name: axis.name.clone(),
                    values,
                    swept: true,
                });
            }
            let Some((place, step)) = place.map(|place| (place, &experiment.steps[place])) else {
                continue;
            };
            let alternatives = step.bodies().flat_map(|body| {
                if let Work::Compare(alternatives) = &body.work {
                    &alternatives[..]
                } else {
                    &[]
                }
            });
            let values = alternatives
                .map(|(name, _)| name.clone())
                .unique()
                .collect_vec();
            if !values.is_empty() {
                axes.compared.insert(place, axes.all.len());
                axes.all.push(Axis {
                    name: step.name.clone(),
                    values,
                    swept: false,
                });
            }
        }
        axes
    }

    /// Refuses too many variants before any is made. `order` lists each step with its inputs.
    pub fn count(
        &self,
        experiment: &Experiment,
        order: &[(usize, Vec<usize>)],
    ) -> Result<(), Diagnostic> {
        let mut above: HashMap<usize, BTreeSet<usize>> = HashMap::new();
        for (place, inputs) in order {
            let own = experiment
                .sweep
                .iter()
                .positions(|axis| axis.step().is_none_or(|step| step == *place))
                .map(|axis| self.swept[&axis]);
            let inherited = inputs.iter().flat_map(|input| &above[input]).copied();
            let axes = own
                .chain(self.compared.get(place).copied())
                .chain(inherited)
                .filter(|&axis| self.all[axis].values.len() > 1);
            let axes: BTreeSet<usize> = axes.collect();
            if axes.iter().fold(1usize, |count, &axis| {
                count.saturating_mul(self.all[axis].values.len())
            }) > MAX_VARIANTS
            {
                return Err(too_many_variants(&experiment.steps[*place].body.span));
            }
            above.insert(*place, axes);
        }
        Ok(())
    }

    /// The chains of one version of a step, each with the choices that lead to it.
    pub fn chains<'a>(
        &self,
        place: usize,
        choices: &[(usize, usize)],
        body: &'a Body,
    ) -> Vec<(Variant, &'a Body)> {
        let swept = || {
            choices
                .iter()
                .map(|&(axis, value)| (self.swept[&axis], value))
        };
        let (Work::Compare(alternatives), Some(&axis)) = (&body.work, self.compared.get(&place))
        else {
            return vec![(swept().collect(), body)];
        };
        let value = |name| {
            self.all[axis]
                .values
                .iter()
                .position(|value| value == name)
                .map(|value| (axis, value))
        };
        alternatives
            .iter()
            .map(|(name, chain)| (swept().chain(value(name)).collect(), chain))
            .collect()
    }

    /// The choices of a seed that a step has.
    pub fn seeds(&self, reads_seed: bool) -> Vec<Variant> {
        match self.seed.filter(|_| reads_seed) {
            Some(axis) => (0..self.seeds.len())
                .map(|value| [(axis, value)].into_iter().collect())
                .collect(),
            None => vec![Variant::default()],
        }
    }

    pub fn settings(&self, experiment: &Experiment, variant: &Variant) -> Settings {
        let seed = self
            .seed
            .and_then(|axis| variant.value(axis))
            .map_or(experiment.header.seed, |value| self.seeds[value]);
        Settings {
            seed,
            ..experiment.header.settings()
        }
    }
}
