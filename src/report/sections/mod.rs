//! What the report says, section by section. Every sentence is computed from the results.

mod audit;
mod findings;
mod ranking;
mod summary;

use super::Results;
use super::document::{Document, Section};

pub fn document(results: &Results) -> Document {
    let header = &results.run.plan.experiment.header;
    let sections = [
        ("Ranking", ranking::blocks(results)),
        ("Tests", findings::blocks(results)),
        ("Audit", audit::blocks(results)),
    ];
    Document {
        title: header.title.clone().unwrap_or_else(|| "Classification study".to_owned()),
        description: header.description.clone(),
        summary: summary::blocks(results),
        sections: sections
            .into_iter()
            .filter(|(_, blocks)| !blocks.is_empty())
            .map(|(title, blocks)| Section { title, blocks })
            .collect(),
    }
}
