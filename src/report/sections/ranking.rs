//! The variants side by side.

use crate::data::{Metric, text};
use crate::math::stats::{present, sample_variance};
use crate::report::Results;
use crate::report::document::{Block, Grid, Shown};
use crate::report::results::Entry;
use itertools::Itertools;

pub fn blocks(results: &Results) -> Vec<Block> {
    let (ranked, metric) = (results.ranked(), results.metric);
    if ranked.is_empty() {
        return Vec::new();
    }
    let mut blocks = Vec::from_iter(Pivot::new(results).map(|pivot| Block::Table(pivot.grid(metric))));
    let row = |(rank, entry): (usize, &&Entry)| {
        let (own, low, interval) = (entry.scores.of(metric), entry.interval.0, text::interval(entry.interval));
        let figures = [sample_variance(&present(&own.folds)).sqrt(), own.train_mean, own.inner_mean].map(Shown::score);
        let front = [
            Shown::count(rank),
            Shown::text(entry.marked_name()),
            Shown::score(entry.value),
            Shown { text: interval, number: Some(low) },
        ];
        front.into_iter().chain(figures).collect()
    };
    let caption =
        format!("Ranking by {} on pooled test predictions, with a bootstrap over test subjects", metric.title());
    let columns = ["rank", "variant", metric.title(), "95% interval", "fold SD", "on training rows", "in inner folds"];
    blocks.push(Block::Table(Grid::new(caption, columns, (1..).zip(&ranked).map(row).collect())));

    let row = |entry: &&Entry| {
        let values = Metric::all().map(|metric| Shown::score(entry.scores.of(metric).value));
        [Shown::text(entry.marked_name())].into_iter().chain(values).collect()
    };
    let columns = ["variant"].into_iter().chain(Metric::all().map(Metric::title));
    blocks.push(Block::Table(Grid::new("Every metric", columns, ranked.iter().map(row).collect())));
    blocks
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
        let entries = results.entries.iter().filter(|entry| entry.used.step == best.used.step).collect_vec();
        let compared = entries
            .iter()
            .flat_map(|entry| entry.used.variant.choices())
            .map(|choice| choice.0)
            .filter(|&axis| !axes[axis].swept);
        let compared = compared.unique().sorted().collect_vec();
        let (&last, others) = compared.split_last().filter(|(_, others)| !others.is_empty())?;
        let mut rows: indexmap::IndexMap<String, Vec<_>> = indexmap::IndexMap::new();
        for entry in entries {
            let name = entry.used.variant.only(|axis| others.contains(&axis)).name(axes);
            rows.entry(name).or_insert_with(|| vec![None; axes[last].values.len()])
                [entry.used.variant.value(last)?] = Some(entry);
        }
        let down = others.iter().map(|&axis| &axes[axis].name).join("/");
        Some(Self { down, across: &axes[last].name, columns: &axes[last].values, rows: rows.into_iter().collect() })
    }

    fn grid(&self, metric: Metric) -> Grid {
        let cell = |entry: &Option<&Entry>| match entry {
            Some(entry) if entry.leaky => {
                Shown { text: format!("{} (leaky)", text::score(entry.value)), number: Some(entry.value) }
            }
            _ => Shown::score(entry.map_or(f64::NAN, |entry| entry.value)),
        };
        let rows = self
            .rows
            .iter()
            .map(|(name, cells)| [Shown::text(name)].into_iter().chain(cells.iter().map(cell)).collect());
        let caption = format!("Test {} by `{}` and `{}`", metric.title(), self.down, self.across);
        Grid::new(caption, [&self.down].into_iter().chain(self.columns), rows.collect())
    }
}
