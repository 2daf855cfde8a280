//! Which choices of a sweep the scores depend on.

use crate::data::figure::{Chart, Choices, Colour, Estimate, Figure, Rows, Scale, Specification};
use crate::data::text;
use crate::math::statistics::descriptive::{extremes, mean, median, variance};
use crate::report::document::{Block, Grid, Shown};
use crate::report::results::{Entry, Results};
use crate::steps::fitting::TIE;
use itertools::Itertools;

/// An axis matters when it explains this share of the variance and moves the mean score this much.
const SHARE_THAT_MATTERS: f64 = 0.05;
const SPREAD_THAT_MATTERS: f64 = 0.01;
/// An axis with more values is left out of the specification curve's grid.
const MAX_VALUES_DRAWN: usize = 12;

/// One axis's main effect.
struct Effect {
    axis: usize,
    /// For each value that occurs, its place and the mean score.
    means: Vec<(usize, f64)>,
    /// The sum of squares between its values, over that of all scores.
    share: f64,
    spread: f64,
}

struct Sweep<'a> {
    results: &'a Results<'a>,
    /// Those of the best variant's step and honesty that have a score, the worst first.
    entries: Vec<&'a Entry<'a>>,
    scores: Vec<f64>,
    /// The largest share first.
    effects: Vec<Effect>,
}

impl<'a> Sweep<'a> {
    fn new(results: &'a Results<'a>) -> Option<Self> {
        let best = results
            .best()
            .filter(|best| !best.cell.choices().is_empty() && !best.value.is_nan())?;
        let like_best = |entry: &&Entry| {
            entry.used.step == best.used.step && entry.leaky == best.leaky && !entry.value.is_nan()
        };
        let entries = results
            .ranked_in_all_cells()
            .into_iter()
            .rev()
            .filter(like_best)
            .collect_vec();
        let scores = entries.iter().map(|entry| entry.value).collect_vec();
        let effect = |axis: usize| {
            let groups = entries
                .iter()
                .filter_map(|entry| Some((entry.used.variant.value(axis)?, entry.value)))
                .into_group_map();
            let groups = groups
                .into_iter()
                .sorted_by_key(|group| group.0)
                .collect_vec();
            let overall = mean(
                &groups
                    .iter()
                    .flat_map(|(_, own)| own)
                    .copied()
                    .collect_vec(),
            );
            let between: f64 = groups
                .iter()
                .map(|(_, own)| own.len() as f64 * (mean(own) - overall).powi(2))
                .sum();
            let total = variance(&scores) * scores.len() as f64;
            let means = groups
                .iter()
                .map(|(value, own)| (*value, mean(own)))
                .collect_vec();
            let (low, high) = extremes(&means.iter().map(|(_, mean)| *mean).collect_vec());
            (means.len() > 1).then_some(Effect {
                axis,
                means,
                share: if total > 0.0 { between / total } else { 0.0 },
                spread: high - low,
            })
        };
        let effects = (0..results.run.plan.axes.len())
            .filter_map(effect)
            .sorted_by(|a, b| b.share.total_cmp(&a.share))
            .collect();
        Some(Self {
            results,
            entries,
            scores,
            effects,
        })
    }

    fn name(&self, axis: usize) -> &str {
        &self.results.run.plan.axes[axis].name
    }

    fn value(&self, axis: usize, value: usize) -> &str {
        &self.results.run.plan.axes[axis].values[value]
    }

    fn verdict(&self) -> String {
        let (matter, rest): (Vec<_>, Vec<_>) = self.effects.iter().partition(|effect| {
            effect.share >= SHARE_THAT_MATTERS && effect.spread >= SPREAD_THAT_MATTERS
        });
        let told = matter.iter().map(|effect| {
            format!(
                "`{}` ({} of the variance, up to {} apart)",
                self.name(effect.axis),
                text::percent(effect.share),
                text::score(effect.spread)
            )
        });
        let first = match matter.len() {
            0 => "No single choice matters much.".to_owned(),
            1 => format!("The choice that matters is {}.", text::list(told)),
            _ => format!("The choices that matter are {}.", text::list(told)),
        };
        let names = text::list(
            rest.iter()
                .map(|effect| format!("`{}`", self.name(effect.axis))),
        );
        let most = rest.iter().map(|effect| effect.spread).reduce(f64::max);
        let together = 1.0 - self.effects.iter().map(|effect| effect.share).sum::<f64>();
        let first = match together > 1.0 / 3.0 && variance(&self.scores) > 0.0 {
            true => format!(
                "{first} Combinations of choices account for {} of the variance.",
                text::percent(together)
            ),
            false => first,
        };
        first
            + &most
                .map(|most| {
                    format!(
                        " On average, {names} {} the score by {} at most.",
                        if rest.len() == 1 {
                            "moves"
                        } else {
                            "each move"
                        },
                        text::score(most)
                    )
                })
                .unwrap_or_default()
    }

    fn curve(&self) -> Figure {
        let axes = &self.results.run.plan.axes;
        let choices = self
            .effects
            .iter()
            .filter(|effect| axes[effect.axis].values.len() <= MAX_VALUES_DRAWN)
            .map(|&Effect { axis, .. }| Choices {
                name: axes[axis].name.clone(),
                values: axes[axis].values.clone(),
                made: self
                    .entries
                    .iter()
                    .map(|entry| entry.used.variant.value(axis))
                    .collect(),
            });
        let scores = self
            .entries
            .iter()
            .map(|entry| (entry.value, entry.interval))
            .collect();
        let chart = Specification {
            scale: Scale::new(self.results.metric.title()),
            scores,
            axes: choices.collect(),
        };
        let caption = "Specification curve: every variant from worst to best with its 95% interval, over the choices that it makes.";
        Figure::new("specification-curve", caption, Chart::Specification(chart))
    }

    fn shares(&self) -> Figure {
        let row = |name: &str, colour, value: f64| Estimate {
            name: name.to_owned(),
            colour,
            value,
            text: text::percent(value),
            interval: None,
        };
        let rest = (1.0 - self.effects.iter().map(|effect| effect.share).sum::<f64>()).max(0.0);
        let rest =
            (variance(&self.scores) > 0.0).then(|| row("interactions", Colour::Neutral, rest));
        let rows = self
            .effects
            .iter()
            .map(|effect| row(self.name(effect.axis), Colour::Accent, effect.share))
            .chain(rest)
            .collect();
        let chart = Rows {
            scale: Scale::between("share of the variance", 0.0, 1.0),
            bars: true,
            rows,
            guide: None,
        };
        Figure::new(
            "variance-shares",
            "How much of the variance between the variants' scores each choice explains alone.",
            Chart::Rows(chart),
        )
    }

    fn effects(&self) -> Grid {
        let cells = self
            .entries
            .iter()
            .into_group_map_by(|entry| &entry.cell)
            .into_iter()
            .sorted_by_key(|cell| cell.0)
            .collect_vec();
        let overall = mean(&self.scores);
        let wins = |axis: usize, value: usize| {
            let won = |(_, own): &(_, Vec<&&Entry>)| {
                let winners = own
                    .iter()
                    .filter(|entry| (entry.value - own[own.len() - 1].value).abs() <= TIE)
                    .collect_vec();
                winners
                    .iter()
                    .filter(|entry| entry.used.variant.value(axis) == Some(value))
                    .count() as f64
                    / winners.len() as f64
            };
            cells.iter().map(won).sum::<f64>() / cells.len() as f64
        };
        let row = |effect: &Effect, &(value, mean): &(usize, f64)| {
            let swept = self.results.run.plan.axes[effect.axis].swept;
            vec![
                Shown::text(self.name(effect.axis)),
                Shown::text(self.value(effect.axis, value)),
                Shown::score(mean),
                Shown {
                    text: format!("{:+.3}", mean - overall),
                    number: Some(mean - overall),
                },
                if swept {
                    Shown::text("")
                } else {
                    Shown::share(wins(effect.axis, value))
                },
            ]
        };
        let rows = self
            .effects
            .iter()
            .flat_map(|effect| {
                effect
                    .means
                    .iter()
                    .map(|value| row(effect, value))
                    .collect_vec()
            })
            .collect();
        let caption = format!(
            "The effect of each choice, and the share of the {} in which a compared one wins (ties are shared)",
            text::count(cells.len(), "cell")
        );
        Grid {
            open: true,
            ..Grid::new(
                caption,
                [
                    "axis",
                    "choice",
                    &format!("mean {}", self.results.metric.title()),
                    "effect",
                    "wins",
                ],
                rows,
            )
        }
    }
}

/// For the first screen.
pub fn summary(results: &Results) -> Option<String> {
    let (sweep, best) = (Sweep::new(results)?, results.best()?);
    let cell = best
        .cell
        .choices()
        .iter()
        .map(|&(axis, value)| format!("`{}` = {}", sweep.name(axis), sweep.value(axis, value)));
    Some(format!(
        "The best variant is in the cell with {}, which the rest of this report shows in detail. Over the whole sweep the \
         scores run from {}, with a median of {}. {}",
        text::list(cell),
        text::interval(extremes(&sweep.scores)),
        text::score(median(&sweep.scores)),
        sweep.verdict(),
    ))
}

pub fn blocks(results: &Results) -> Vec<Block> {
    let Some(sweep) = Sweep::new(results) else {
        return Vec::new();
    };
    let left_out = results.entries.len() - sweep.entries.len();
    let scope = match left_out {
        0 => String::new(),
        _ => format!(
            " This leaves out {} that are leaky, have no score or come from another step.",
            text::count(left_out, "variant")
        ),
    };
    vec![
        Block::Paragraph(sweep.verdict() + &scope),
        Block::Figure(sweep.curve()),
        Block::Figure(sweep.shares()),
        Block::Table(sweep.effects()),
    ]
}
