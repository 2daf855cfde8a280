use crate::steps::prelude::*;
use std::collections::HashMap;

/// Puts the columns of several tables side by side, in the order of `in`.
///
/// Rows are matched on their id and keep the first table's order. A row that some table lacks is
/// dropped, with a warning. No two columns may have the same name: `prefix` on a feature step tells
/// them apart.
#[derive(Deserialize, Serialize, JsonSchema)]
pub struct Join {}

impl Step for Join {
    const METHOD: &'static str = "joining of the feature tables";
    const MANY_INPUTS: bool = true;
}

impl Reshape for Join {
    fn reshape(&self, tables: &[&Table], context: &mut Context) -> Result<Table> {
        let columns = tables
            .iter()
            .flat_map(|table| table.columns.iter().cloned())
            .collect_vec();
        check_distinct_names(&columns)?;
        let indices = tables.iter().map(|table| index_by_id(table)).collect_vec();
        let rows = shared_rows(tables, &indices, context)?;

        // A matrix holds one column after another, so each table's values can be appended.
        let mut values = Vec::with_capacity(rows.len() * columns.len());
        for (table, index_of) in tables.iter().zip(&indices) {
            let order = rows
                .iter()
                .map(|row| index_of[row.id.as_str()])
                .collect_vec();
            for (row, &index) in rows.iter().zip(&order) {
                check_same(row, &table.rows[index])?;
            }
            for column in table.values.columns() {
                values.extend(order.iter().map(|&index| column[index]));
            }
        }
        let values = Matrix::from_flat(rows.len(), columns.len(), values);
        let weights = tables.iter().find_map(|table| table.weights.clone());
        Ok(Table {
            weights,
            ..Table::new(columns, rows, values)
        })
    }
}

/// From the id of each row of a table to its index.
type IndexById<'a> = HashMap<&'a str, usize>;

fn index_by_id(table: &Table) -> IndexById<'_> {
    let ids = table.rows.iter().map(|row| row.id.as_str());
    ids.zip(0..).collect()
}

fn is_shared(row: &Row, indices: &[IndexById]) -> bool {
    indices
        .iter()
        .all(|index_of| index_of.contains_key(row.id.as_str()))
}

/// The rows that every table has, in the first table's order. Each of the others gets a note.
fn shared_rows(
    tables: &[&Table],
    indices: &[IndexById],
    context: &mut Context,
) -> Result<Vec<Row>> {
    let shared = tables[0]
        .rows
        .iter()
        .filter(|row| is_shared(row, indices))
        .cloned()
        .collect_vec();
    if shared.is_empty() {
        let first_rows = tables.iter().filter_map(|table| table.rows.first());
        let examples = text::names(first_rows.map(|row| &row.id));
        let message = format!("the inputs have no row in common; their first rows are {examples}");
        return Err(Error::input(message)
            .hint("join tables that come from the same recordings, cut into the same windows"));
    }
    for row in tables.iter().flat_map(|table| &table.rows) {
        if !is_shared(row, indices) {
            context.note(
                Concern::DroppedRows,
                "Dropped {n:row} that only some of the joined tables have",
                &row.id,
            );
        }
    }
    Ok(shared)
}

fn check_distinct_names(columns: &[Column]) -> Result<()> {
    let names = columns.iter().map(|column| &column.name);
    let repeated = names.duplicates().collect_vec();
    if repeated.is_empty() {
        return Ok(());
    }
    let repeated = text::names(repeated);
    let message = format!("more than one input has a column named {repeated}");
    Err(Error::input(message)
        .hint("give one of the feature steps a `prefix`, or leave the column out with `keep`"))
}

/// Two rows with one id must agree on their subject and label.
fn check_same(row: &Row, other: &Row) -> Result<()> {
    let fields = [
        ("subject", &row.subject, &other.subject),
        ("label", &row.label, &other.label),
    ];
    for (field, one, another) in fields {
        if one != another {
            let id = &row.id;
            let message =
                format!("row {id} has the {field} `{one}` in one input and `{another}` in another");
            return Err(Error::input(message).hint(
                "join tables that describe the same rows with the same subjects and labels",
            ));
        }
    }
    Ok(())
}
