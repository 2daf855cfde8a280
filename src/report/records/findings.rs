//! The folder `findings/`: one file for each sheet of each step.

use crate::data::{Cell, Sheet};
use crate::report::csv::Csv;
use crate::report::file::{File, Names};
use crate::report::results::{Finding, Results};
use indexmap::IndexMap;
use itertools::Itertools;

/// The part of a file that is about one group of variants.
struct SheetOfFinding<'a> {
    finding: &'a Finding<'a>,
    sheet: &'a Sheet,
}

pub fn files(results: &Results) -> Vec<File> {
    let mut by_step_and_sheet: IndexMap<(&str, &str), Vec<SheetOfFinding>> = IndexMap::new();
    for finding in &results.findings {
        for sheet in &finding.findings.sheets {
            let key = (finding.used.step.as_str(), sheet.name.as_str());
            let parts = by_step_and_sheet.entry(key).or_default();
            parts.push(SheetOfFinding { finding, sheet });
        }
    }
    // A step's main table has the first claim on its name.
    by_step_and_sheet.sort_by_key(|(_, sheet), _| !sheet.is_empty());

    let mut names = Names::default();
    let mut files = Vec::new();
    for ((step, sheet), parts) in by_step_and_sheet {
        let stem = if sheet.is_empty() {
            step.to_owned()
        } else {
            format!("{step}-{sheet}")
        };
        let path = format!("findings/{}.csv", names.claim(&stem));
        files.push(file(results, path, &parts));
    }
    files
}

fn file(results: &Results, path: String, parts: &[SheetOfFinding]) -> File {
    let plan = results.run.plan;
    let columns = parts
        .iter()
        .flat_map(|part| &part.sheet.columns)
        .unique()
        .collect_vec();
    let compared = parts
        .iter()
        .flat_map(|part| &plan[part.finding.used.node].compared)
        .map(|(variant, _)| variant);
    let variants = parts
        .iter()
        .map(|part| &part.finding.variant)
        .chain(compared);
    let marks_leaks = parts.iter().any(|part| part.finding.leaky);
    let mut csv = Csv::new(&plan.axes, variants, &columns, marks_leaks);
    for part in parts {
        rows(&mut csv, results, part, &columns);
    }
    csv.finish(path)
}

/// Any of `columns` that this part lacks gets empty cells.
fn rows(csv: &mut Csv, results: &Results, part: &SheetOfFinding, columns: &[&String]) {
    let SheetOfFinding { finding, sheet } = part;
    let step = &finding.used.step;
    let missing = Cell::from(f64::NAN);
    let column_indices = columns
        .iter()
        .map(|&column| sheet.columns.iter().position(|own| own == column))
        .collect_vec();
    csv.begin(step, &finding.variant, finding.leaky);
    for (index, row) in sheet.rows.iter().enumerate() {
        if let Some(&index) = sheet.variant_of_row.get(index) {
            let (compared, _) = finding.compared[index];
            let variant = finding.variant.merged(compared).unwrap_or_default();
            csv.begin(step, &variant, results.run.is_leaky(finding.about[index]));
        }
        csv.row(|line| {
            for column in &column_indices {
                line.cell(column.map_or(&missing, |column| &row[column]));
            }
            line
        });
    }
}
