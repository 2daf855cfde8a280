use crate::steps::prelude::*;
use std::collections::HashMap;

/// Puts the columns of several tables side by side, in the order of `in`.
///
/// Rows are matched on their id and keep the first table's order. A row that some table lacks is dropped, with a
/// warning. No two columns may have the same name: `prefix` on a feature step tells them apart.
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
        let repeated = columns
            .iter()
            .map(|column| &column.name)
            .duplicates()
            .collect_vec();
        if !repeated.is_empty() {
            return Err(Error::input(format!(
                "more than one input has a column named {}",
                text::names(repeated)
            ))
            .hint(
                "give one of the feature steps a `prefix`, or leave the column out with `keep`",
            ));
        }

        let places: Vec<HashMap<&str, usize>> = tables
            .iter()
            .map(|table| {
                table
                    .rows
                    .iter()
                    .map(|row| row.id.as_str())
                    .zip(0..)
                    .collect()
            })
            .collect();
        let is_shared = |row: &&Row| {
            places
                .iter()
                .all(|places| places.contains_key(row.id.as_str()))
        };
        let rows = tables[0]
            .rows
            .iter()
            .filter(is_shared)
            .cloned()
            .collect_vec();
        if rows.is_empty() {
            let examples = text::names(
                tables
                    .iter()
                    .filter_map(|table| Some(&table.rows.first()?.id)),
            );
            return Err(Error::input(format!(
                "the inputs have no row in common; their first rows are {examples}"
            ))
            .hint("join tables that come from the same recordings, cut into the same windows"));
        }
        for row in tables
            .iter()
            .flat_map(|table| &table.rows)
            .filter(|row| !is_shared(row))
        {
            context.note(
                Concern::DroppedRows,
                "Dropped {n:row} that only some of the joined tables have",
                &row.id,
            );
        }

        let mut values = Vec::with_capacity(rows.len() * columns.len());
        for (table, places) in tables.iter().zip(&places) {
            let order = rows.iter().map(|row| places[row.id.as_str()]).collect_vec();
            rows.iter()
                .zip(&order)
                .try_for_each(|(row, &place)| check_same(row, &table.rows[place]))?;
            values.extend(
                table
                    .values
                    .columns()
                    .flat_map(|column| order.iter().map(|&place| column[place])),
            );
        }
        let values = Matrix::from_flat(rows.len(), columns.len(), values);
        let weights = tables.iter().find_map(|table| table.weights.clone());
        Ok(Table {
            weights,
            ..Table::new(columns, rows, values)
        })
    }
}

fn check_same(row: &Row, other: &Row) -> Result<()> {
    let fields = [
        ("subject", &row.subject, &other.subject),
        ("label", &row.label, &other.label),
    ];
    match fields.into_iter().find(|(_, one, another)| one != another) {
        Some((field, one, another)) => Err(Error::input(format!(
            "row {} has the {field} `{one}` in one input and `{another}` in another",
            row.id
        ))
        .hint("join tables that describe the same rows with the same subjects and labels")),
        None => Ok(()),
    }
}
