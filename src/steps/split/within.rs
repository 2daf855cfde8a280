//! Folds for a step that cross-validates inside its own training rows.

use super::Design;
use crate::math::random::Random;
use crate::steps::prelude::*;

/// Up to `wanted` partitions of the rows of `train`, made as the split makes its inner folds; none if even two will not
/// do. A row that a sampler added is trained on with the row that it came from, and is never tested.
pub fn folds_within(train: &Dataset, wanted: usize, random: &mut Random) -> Vec<Partition> {
    let Outline {
        cohort,
        units,
        sources,
    } = train.outline();
    let members = (0..units.names.len()).collect_vec();
    let mut copies = vec![Vec::new(); cohort.labels().len()];
    (0..)
        .zip(sources)
        .for_each(|(row, source)| copies[source].push(row));
    let partition = |held: Vec<usize>| {
        let mut out = vec![false; members.len()];
        held.iter().for_each(|&unit| out[unit] = true);
        let own = units.partition(&cohort.table, |unit| Sides::held_out_if(out[unit]));
        Partition {
            train: own
                .train
                .iter()
                .flat_map(|&source| &copies[source as usize])
                .copied()
                .sorted()
                .collect(),
            test: own
                .test
                .iter()
                .map(|&source| copies[source as usize][0])
                .sorted()
                .collect(),
        }
    };
    Design::new(&cohort, &units)
        .most_folds(&members, wanted, random)
        .into_iter()
        .map(partition)
        .collect()
}
