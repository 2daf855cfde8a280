//! Numbers the axes of an experiment: the seed first, then those of each step in written order.
//! Within a step, the axes of `sweep` come before that of `compare`.

use super::{Axis, Variant};
use crate::experiment::paths::Spelling;
use crate::experiment::write::plain;
use crate::experiment::{
    Body, Choice, Diagnostic, Experiment, MAX_VARIANTS, Step, Target, Work, too_many_variants,
};
use crate::steps::Settings;
use itertools::Itertools;
use std::collections::{BTreeSet, HashMap};

#[derive(Default)]
pub struct Axes {
    pub all: Vec<Axis>,
    /// The axis of the seed, if that is swept.
    pub seed: Option<usize>,
    /// The values of that axis.
    seeds: Vec<u64>,
    /// The axis of each entry of `sweep`, by the entry's index.
    swept: HashMap<usize, usize>,
    /// The axis of each step's `compare`, by the step's index.
    compared: HashMap<usize, usize>,
}

impl Axes {
    pub fn new(experiment: &Experiment) -> Self {
        let mut axes = Self::default();
        axes.add_swept(experiment, None);
        for (index, step) in experiment.steps.iter().enumerate() {
            axes.add_swept(experiment, Some(index));
            axes.add_compared(index, step);
        }
        axes
    }

    /// Adds the axes that `sweep` puts on a step, or with None on the seed.
    fn add_swept(&mut self, experiment: &Experiment, step: Option<usize>) {
        for (index, swept) in experiment.sweep.iter().enumerate() {
            if swept.step() != step {
                continue;
            }
            let axis = self.all.len();
            if let Target::Seed(seeds) = &swept.target {
                self.seed = Some(axis);
                self.seeds = seeds.clone();
            }
            let values = swept.values(index, &experiment.steps, Spelling::Short);
            self.swept.insert(index, axis);
            self.all.push(Axis {
                name: swept.name.clone(),
                values: made_distinct(values.iter().map(plain).collect()),
                swept: true,
            });
        }
    }

    fn add_compared(&mut self, index: usize, step: &Step) {
        let alternatives = step.bodies().flat_map(|body| body.work.alternatives());
        let names = alternatives.map(|(name, _)| name.clone());
        let values = names.unique().collect_vec();
        if values.is_empty() {
            return;
        }
        self.compared.insert(index, self.all.len());
        self.all.push(Axis {
            name: step.name.clone(),
            values,
            swept: false,
        });
    }

    /// Refuses too many variants before any is made. `order` lists each step with its inputs.
    pub fn check_variant_count(
        &self,
        experiment: &Experiment,
        order: &[(usize, Vec<usize>)],
    ) -> Result<(), Diagnostic> {
        let mut axes_of_step: HashMap<usize, BTreeSet<usize>> = HashMap::new();
        for (step, inputs) in order {
            let mut axes = self.own_axes(experiment, *step);
            for input in inputs {
                axes.extend(&axes_of_step[input]);
            }
            // An axis with one value adds no variant, and leaving it out keeps these sets small.
            axes.retain(|&axis| self.all[axis].values.len() > 1);

            let lengths = axes.iter().map(|&axis| self.all[axis].values.len());
            if lengths.fold(1, usize::saturating_mul) > MAX_VARIANTS {
                return Err(too_many_variants(&experiment.steps[*step].body.span));
            }
            axes_of_step.insert(*step, axes);
        }
        Ok(())
    }

    /// The axes of a step that do not come from its inputs. Any step may read the seed.
    fn own_axes(&self, experiment: &Experiment, step: usize) -> BTreeSet<usize> {
        let mut axes = BTreeSet::new();
        for (index, swept) in experiment.sweep.iter().enumerate() {
            if swept.step().is_none_or(|target| target == step) {
                axes.insert(self.swept[&index]);
            }
        }
        axes.extend(self.compared.get(&step));
        axes
    }

    /// The chains of one version of a step, each with the choices that lead to it.
    pub fn chains<'a>(
        &self,
        step: usize,
        choices: &[Choice],
        body: &'a Body,
    ) -> Vec<(Variant, &'a Body)> {
        let swept = choices
            .iter()
            .map(|choice| (self.swept[&choice.axis], choice.value));
        let (Work::Compare(alternatives), Some(&axis)) = (&body.work, self.compared.get(&step))
        else {
            return vec![(swept.collect(), body)];
        };
        let mut chains = Vec::new();
        for (name, chain) in alternatives {
            let value = self.all[axis].values.iter().position(|own| own == name);
            let alternative = value.map(|value| (axis, value));
            chains.push((swept.clone().chain(alternative).collect(), chain));
        }
        chains
    }

    /// The choices of a seed that a step has: one for each swept seed, or a single empty one.
    pub fn seeds(&self, reads_seed: bool) -> Vec<Variant> {
        match self.seed {
            Some(axis) if reads_seed => (0..self.seeds.len())
                .map(|value| Variant::from_iter([(axis, value)]))
                .collect(),
            _ => vec![Variant::default()],
        }
    }

    /// The experiment's settings, with the seed that `variant` chooses.
    pub fn settings(&self, experiment: &Experiment, variant: &Variant) -> Settings {
        let mut settings = experiment.header.settings();
        if let Some(axis) = self.seed
            && let Some(value) = variant.value(axis)
        {
            settings.seed = self.seeds[value];
        }
        settings
    }
}

/// Numbers the names if two are the same, as those of `a/data.csv` and `b/data.csv` are.
fn made_distinct(mut names: Vec<String>) -> Vec<String> {
    if !names.iter().all_unique() {
        for (index, name) in names.iter_mut().enumerate() {
            *name += &format!(" #{}", index + 1);
        }
    }
    names
}
