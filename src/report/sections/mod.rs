//! What the report says, section by section. Every sentence is computed from the results.

mod audit;
mod coverage;
mod curves;
mod data;
mod errors;
mod findings;
mod methods;
mod models;
mod ranking;
mod stability;
mod summary;

pub use methods::pipeline;

use super::document::{Block, Document, Section};
use super::{FirstScreen, Results, sensitivity};
use crate::plan::Operation;
use rayon::prelude::*;

pub fn document(results: &Results, screen: FirstScreen) -> Document {
    let header = &results.run.plan.experiment.header;
    type Writer = fn(&Results) -> Vec<Block>;
    let writers: [(&str, Writer); 9] = [
        ("Sensitivity", sensitivity::blocks),
        ("Ranking", ranking::blocks),
        ("Tests", |results| {
            findings::blocks(results, &[Operation::Compare])
        }),
        ("Over time", |results| {
            findings::blocks(results, &[Operation::Monitor])
        }),
        ("Predictions", |results| {
            [errors::blocks(results), curves::blocks(results)]
                .into_iter()
                .flatten()
                .collect()
        }),
        ("Models", |results| {
            [
                models::blocks(results),
                findings::blocks(results, &[Operation::Learn]),
            ]
            .into_iter()
            .flatten()
            .collect()
        }),
        ("Data", |results| {
            [
                data::blocks(results),
                findings::blocks(results, &[Operation::Explore, Operation::Probe]),
            ]
            .into_iter()
            .flatten()
            .collect()
        }),
        ("Methods", methods::blocks),
        ("Audit", audit::blocks),
    ];
    let sections: Vec<_> = writers
        .par_iter()
        .map(|(title, write)| (*title, write(results)))
        .collect();
    Document {
        title: header
            .title
            .clone()
            .unwrap_or_else(|| "Classification study".to_owned()),
        description: header.description.clone(),
        summary: summary::blocks(results, screen),
        sections: sections
            .into_iter()
            .filter(|(_, blocks)| !blocks.is_empty())
            .map(|(title, blocks)| Section { title, blocks })
            .collect(),
    }
}
