//! Whatever tests and analyses found.

use crate::report::Results;
use crate::report::document::Block;

pub fn blocks(results: &Results) -> Vec<Block> {
    let mut blocks = Vec::new();
    for finding in results.findings.iter().filter(|finding| !finding.findings.is_empty()) {
        let (findings, label) = (finding.findings, results.run.plan.label(&finding.used.step, &finding.variant));
        let mark = if finding.leaky { ", leaky" } else { "" };
        blocks.push(Block::Heading(format!("{} (`{label}`{mark})", findings.title)));
        blocks.extend(findings.paragraphs.iter().cloned().map(Block::Paragraph));
        blocks.extend(
            findings.sheets.iter().filter(|sheet| !sheet.rows.is_empty()).map(|sheet| Block::Table(sheet.into())),
        );
    }
    blocks
}
