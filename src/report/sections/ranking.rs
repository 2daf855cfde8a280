//! The variants side by side.

use crate::data::figure::{Chart, Colour, Estimate, Figure, Heatmap, Rows, Scale};
use crate::data::{Metric, text};
use crate::math::statistics::descriptive::extremes;
use crate::report::Results;
use crate::report::document::{Block, Grid, Shown};
use crate::report::results::Entry;
use itertools::Itertools;

pub fn blocks(results: &Results) -> Vec<Block> {
    let (ranked, metric) = (results.ranked(), results.metric);
    if ranked.is_empty() {
        return Vec::new();
    }
    let mut blocks = Vec::new();
    if let Some(pivot) = Pivot::new(results) {
        blocks.extend(pivot.heatmap(metric).map(Block::Figure));
        blocks.push(Block::Table(Grid {
            open: blocks.is_empty(),
            ..pivot.grid(metric)
        }));
    }
    let row = |(rank, entry): (usize, &&Entry)| {
        let (own, low, interval) = (
            entry.scores.of(metric),
            entry.interval.0,
            text::interval(entry.interval),
        );
        let figures = [own.fold_sd, own.train_mean, own.inner_mean].map(Shown::score);
        let front = [
            Shown::count(rank),
            Shown::text(entry.marked_name()),
            Shown::score(entry.value),
            Shown {
                text: interval,
                number: Some(low),
            },
        ];
        front.into_iter().chain(figures).collect()
    };
    let caption = format!("Ranking by {} on test rows", metric.title());
    let columns = [
        "rank",
        "variant",
        metric.title(),
        "95% interval",
        "fold SD",
        "on training rows",
        "in inner folds",
    ];
    blocks.push(Block::Table(Grid::new(
        caption,
        columns,
        (1..).zip(&ranked).map(row).collect(),
    )));

    blocks.extend(
        super::coverage::notes(results)
            .into_iter()
            .map(Block::Paragraph),
    );
    blocks.extend(super::stability::notes(metric, &ranked).map(Block::Paragraph));

    blocks.push(Block::Figure(metrics(results)));
    let row = |entry: &&Entry| {
        let values = Metric::all().map(|metric| Shown::score(entry.scores.of(metric).value));
        [Shown::text(entry.marked_name())]
            .into_iter()
            .chain(values)
            .collect()
    };
    let columns = ["variant"]
        .into_iter()
        .chain(Metric::all().map(Metric::title));
    let every_metric = Grid::new("Every metric", columns, ranked.iter().map(row).collect());
    blocks.push(Block::Table(Grid {
        open: ranked.len() == 1,
        ..every_metric
    }));
    blocks
}

fn metrics(results: &Results) -> Figure {
    let drawn = results.drawn();
    let panel = |metric: Metric| {
        let estimate = |(entry, colour): &(&Entry, Colour)| {
            let own = entry.scores.of(metric);
            Estimate::of_score(entry.marked_name(), *colour, own.value, own.interval)
        };
        let rows = drawn.iter().map(estimate).collect_vec();
        let negative = rows
            .iter()
            .any(|row| row.interval.map_or(row.value, |(low, _)| low) < 0.0);
        let scale = Scale::between("", if negative { -1.0 } else { 0.0 }, 1.0);
        (
            metric.title().to_owned(),
            Chart::Rows(Rows {
                scale,
                bars: false,
                rows,
                guide: None,
            }),
        )
    };
    let metrics = [
        results.metric,
        Metric::RocAuc,
        Metric::Mcc,
        Metric::Accuracy,
        Metric::Precision,
        Metric::Recall,
        Metric::F1Macro,
    ];
    let which = if drawn.len() < results.ranked().len() {
        format!("the best {} variants", drawn.len())
    } else {
        "each variant".to_owned()
    };
    let caption = format!("Test scores of {which}. Error bars are 95% intervals.");
    Figure::of_panels(
        "metrics",
        caption,
        metrics.into_iter().unique().take(6).map(panel).collect(),
    )
    .folding("Other metrics")
}

/// The last compared axis against all the others.
struct Pivot<'a> {
    down: String,
    across: &'a str,
    columns: &'a [String],
    rows: Vec<(String, Vec<Option<&'a Entry<'a>>>)>,
}

impl<'a> Pivot<'a> {
    fn new(results: &'a Results) -> Option<Self> {
        let (axes, best) = (&results.run.plan.axes, results.best()?);
        let entries = results
            .entries
            .iter()
            .filter(|entry| entry.used.step == best.used.step && entry.cell.agrees_with(&best.cell))
            .collect_vec();
        let compared = entries
            .iter()
            .flat_map(|entry| entry.used.variant.choices())
            .map(|choice| choice.0)
            .filter(|&axis| !axes[axis].swept);
        let compared = compared.unique().sorted().collect_vec();
        let (&last, others) = compared
            .split_last()
            .filter(|(_, others)| !others.is_empty())?;
        let mut rows: indexmap::IndexMap<String, Vec<_>> = indexmap::IndexMap::new();
        for entry in entries {
            let name = entry
                .used
                .variant
                .only(|axis| others.contains(&axis))
                .name(axes);
            rows.entry(name)
                .or_insert_with(|| vec![None; axes[last].values.len()])
                [entry.used.variant.value(last)?] = Some(entry);
        }
        let down = others.iter().map(|&axis| &axes[axis].name).join("/");
        Some(Self {
            down,
            across: &axes[last].name,
            columns: &axes[last].values,
            rows: rows.into_iter().collect(),
        })
    }

    fn caption(&self, metric: Metric) -> String {
        format!(
            "Test {} by `{}` and `{}`",
            metric.title(),
            self.down,
            self.across
        )
    }

    fn heatmap(&self, metric: Metric) -> Option<Figure> {
        let cells = self
            .rows
            .iter()
            .flat_map(|(_, cells)| cells)
            .map(cell)
            .collect_vec();
        let values = cells.iter().filter_map(|cell| cell.number).collect_vec();
        // A range of at least 0.2, so that colour does not make much of small differences.
        let (low, high) = extremes(&values);
        let slack = (0.2 - (high - low)).max(0.0) / 2.0;
        let heatmap = Heatmap {
            down: (
                self.down.clone(),
                self.rows.iter().map(|(name, _)| name.clone()).collect(),
            ),
            across: (self.across.to_owned(), self.columns.to_vec()),
            values,
            texts: cells
                .into_iter()
                .map(|cell| cell.text.replace(' ', "\n"))
                .collect(),
            range: (low - slack, high + slack),
        };
        (self.rows.len().max(self.columns.len()) <= 20).then(|| {
            Figure::new(
                "heatmap",
                self.caption(metric) + ".",
                Chart::Heatmap(heatmap),
            )
        })
    }

    fn grid(&self, metric: Metric) -> Grid {
        let rows = self.rows.iter().map(|(name, cells)| {
            [Shown::text(name)]
                .into_iter()
                .chain(cells.iter().map(cell))
                .collect()
        });
        Grid::new(
            self.caption(metric),
            [&self.down].into_iter().chain(self.columns),
            rows.collect(),
        )
    }
}

fn cell(entry: &Option<&Entry>) -> Shown {
    match entry {
        Some(entry) if entry.leaky => Shown {
            text: format!("{} (leaky)", text::score(entry.value)),
            number: Some(entry.value),
        },
        _ => Shown::score(entry.map_or(f64::NAN, |entry| entry.value)),
    }
}
