//! The CSV files of a result folder.

mod checks;
mod findings;
mod folds;
mod predictions;
mod scores;
mod selected;
mod tables;
mod uses;

use super::file::File;
use super::results::Results;
use rayon::prelude::*;

pub fn all(results: &Results) -> Vec<File> {
    let writers: [fn(&Results) -> Vec<File>; 10] = [
        |results| vec![scores::summary(results)],
        |results| vec![scores::by_fold(results)],
        |results| vec![scores::by_class(results)],
        |results| vec![predictions::file(results)],
        |results| vec![folds::splits(results)],
        |results| vec![folds::tuning(results)],
        |results| vec![selected::file(results)],
        checks::files,
        tables::files,
        findings::files,
    ];
    writers
        .par_iter()
        .flat_map_iter(|write| write(results))
        .collect()
}
