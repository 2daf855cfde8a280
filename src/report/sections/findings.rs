//! Whatever tests and analyses found.

use crate::data::Sheet;
use crate::data::figure::{Chart, Colour, Figure};
use crate::plan::Operation;
use crate::report::document::{Block, TextTable};
use crate::report::results::{Finding, Results};

/// The findings of the steps that do one of these `operations`.
pub fn blocks(results: &Results, operations: &[Operation]) -> Vec<Block> {
    let (plan, mut blocks) = (results.run.plan, Vec::new());
    let wanted = |finding: &&Finding| operations.contains(&plan[finding.used.node].operation);
    for finding in results
        .findings_shown()
        .into_iter()
        .filter(wanted)
        .filter(|finding| !finding.findings.is_empty())
    {
        let (findings, label) = (
            &finding.findings,
            plan.label(
                &finding.used.step,
                &finding.variant.only(|axis| !plan.axes[axis].swept),
            ),
        );
        let spans_cells = finding
            .compared
            .iter()
            .any(|(variant, _)| plan.cell(variant) != plan.cell(&finding.variant));
        let mark = [(spans_cells, ", all cells"), (finding.leaky, ", leaky")]
            .map(|(holds, mark)| if holds { mark } else { "" })
            .concat();
        blocks.push(Block::Heading(format!(
            "{}: `{label}`{mark}",
            findings.title
        )));
        blocks.extend(findings.paragraphs.iter().cloned().map(Block::Paragraph));
        let named = |figure: &Figure| {
            recoloured(
                Figure {
                    name: format!("{label}-{}", figure.name),
                    ..figure.clone()
                },
                finding,
                results,
            )
        };
        blocks.extend(findings.figures.iter().map(named).map(Block::Figure));
        blocks.extend(
            findings
                .sheets
                .iter()
                .filter(|sheet| !sheet.rows.is_empty() && !sheet.file_only)
                .map(|sheet| Block::Table(with_names(sheet.clone(), finding))),
        );
    }
    blocks
}

/// Gives each variant the colour that it has in the rest of the report.
fn recoloured(mut figure: Figure, finding: &Finding, results: &Results) -> Figure {
    let drawn = results.drawn();
    let recolour = |colour: &mut Colour| {
        if let Colour::Variant(index) = *colour {
            let own = drawn
                .iter()
                .find(|(entry, _)| finding.about.get(index) == Some(&entry.used.node));
            *colour = own.map_or(Colour::Neutral, |(_, colour)| *colour);
        }
    };
    for (_, chart) in &mut figure.panels {
        match chart {
            Chart::Rows(rows) => rows
                .rows
                .iter_mut()
                .for_each(|row| recolour(&mut row.colour)),
            Chart::Plot(plot) => plot
                .series
                .iter_mut()
                .for_each(|series| recolour(&mut series.colour)),
            _ => {}
        }
    }
    figure
}

fn with_names(mut sheet: Sheet, finding: &Finding) -> TextTable {
    if !sheet.variant_of_row.is_empty() && finding.compared.len() > 1 {
        sheet.columns.insert(0, "variant".to_owned());
        for (row, &variant) in sheet.rows.iter_mut().zip(&sheet.variant_of_row) {
            let (_, name) = finding.compared[variant];
            row.insert(0, name.as_str().into());
        }
    }
    // A lone variant has no name.
    if sheet
        .rows
        .iter()
        .all(|row| row.len() > 1 && row[0] == "".into())
    {
        sheet.columns.remove(0);
        sheet.rows.iter_mut().for_each(|row| _ = row.remove(0));
    }
    (&sheet).into()
}
