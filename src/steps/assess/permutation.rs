use super::cases::defined_mean;
use crate::data::figure::{Chart, Colour, Figure, Mark, Plot, Scale, Series};
use crate::math::random::Random;
use crate::math::statistics::descriptive::extremes;
use crate::steps::fitting::TIE;
use crate::steps::prelude::*;
use std::collections::BTreeMap;

const BINS: usize = 24;
const PANELS: usize = 10;

/// Tests each variant's score against those that it gets on shuffled labels.
///
/// Labels are shuffled among whole subjects. Where a subject has several labels, they are shuffled among that subject's
/// recordings, or, where they change within a recording, shifted in a circle: never window by window. Each shuffle
/// reruns the split and all that follows it, tuning included, and any step that was allowed to learn before it.
///
/// p = (1 + shuffles that score at least as well) / (1 + shuffles). `p_adjusted` sets each variant against the best of
/// all compared variants in each shuffle, so it allows for picking the winner.
#[derive(Deserialize, Serialize, JsonSchema)]
pub struct Permutation {
    /// The number of shuffles. Raising it keeps those that are cached.
    #[serde(default = "default_permutations")]
    #[schemars(range(min = 1, max = 1_000_000))]
    permutations: usize,
}

fn default_permutations() -> usize {
    1000
}

impl Step for Permutation {
    const METHOD: &'static str = "a permutation test that reruns the split, selection, sampling and tuning on shuffled labels";
    const READS: Reads = Reads::ALL;
}

impl Replay for Permutation {
    fn shuffles(&self) -> usize {
        self.permutations
    }

    fn relabel(&self, table: &Table, random: &mut Random) -> Table {
        // For each subject, the rows of each recording.
        let mut subjects: BTreeMap<&str, BTreeMap<&str, Vec<usize>>> = BTreeMap::new();
        for (index, row) in table.rows.iter().enumerate() {
            subjects
                .entry(&row.subject)
                .or_default()
                .entry(&row.recording)
                .or_default()
                .push(index);
        }
        let one_label =
            |rows: &Vec<usize>| rows.iter().map(|&row| &table.rows[row].label).all_equal();
        let all_rows = |recordings: &BTreeMap<_, Vec<usize>>| {
            recordings.values().flatten().copied().collect_vec()
        };
        let (simple, mixed): (Vec<_>, Vec<_>) = subjects
            .into_values()
            .partition(|recordings| one_label(&all_rows(recordings)));

        let mut shuffled = table.clone();
        let mut give =
            |row: usize, from: usize| shuffled.rows[row].label.clone_from(&table.rows[from].label);
        let exchange = |units: Vec<Vec<usize>>, random: &mut Random| {
            let mut donors = units.iter().map(|rows| rows[0]).collect_vec();
            random.shuffle(&mut donors);
            units
                .into_iter()
                .zip(donors)
                .flat_map(|(rows, donor)| rows.into_iter().map(move |row| (row, donor)))
        };
        exchange(simple.iter().map(all_rows).collect(), random)
            .for_each(|(row, from)| give(row, from));
        for recordings in mixed {
            let (steady, changing): (Vec<_>, Vec<_>) =
                recordings.into_values().partition(one_label);
            exchange(steady, random).for_each(|(row, from)| give(row, from));
            for rows in changing {
                let shift = random.below(rows.len());
                rows.iter()
                    .zip(rows.iter().cycle().skip(shift))
                    .for_each(|(&row, &from)| give(row, from));
            }
        }
        shuffled
    }

    fn judge(
        &self,
        variants: &[ScoredVariant],
        null: &[Vec<f64>],
        context: &mut Context,
    ) -> Result<Findings> {
        let metric = context.settings.metric;
        // A shuffle that gave no score counts against the result.
        let merit = |score: f64| {
            if score.is_nan() {
                f64::INFINITY
            } else {
                metric.merit(score)
            }
        };
        let p = |score: f64, of: &dyn Fn(&[f64]) -> f64| {
            let as_good = null
                .iter()
                .filter(|shuffle| of(shuffle) >= metric.merit(score) - TIE)
                .count();
            (1 + as_good) as f64 / (1 + null.len()) as f64
        };
        let best_of = |shuffle: &[f64]| {
            shuffle
                .iter()
                .copied()
                .map(merit)
                .fold(f64::NEG_INFINITY, f64::max)
        };
        let shuffles = text::count(null.len(), "shuffle");
        let mut sheet = Sheet::new(
            "",
            format!("Each variant's {} against {shuffles}", metric.title()),
            &["score", "null_mean", "p", "p_adjusted"],
        );
        sheet.row_for_each_variant = true;
        let mut tested = Vec::new();
        for (place, variant) in variants.iter().enumerate() {
            let (score, own) = (
                variant.scores.of(metric).value,
                null.iter().map(|shuffle| shuffle[place]).collect_vec(),
            );
            let figures = [
                score,
                defined_mean(own.iter().copied()),
                p(score, &|shuffle| merit(shuffle[place])),
                p(score, &best_of),
            ];
            sheet.rows.push(figures.map(Cell::from).into());
            tested.push((
                variant,
                figures,
                histogram(&own, score, Colour::Variant(place), metric),
            ));
        }
        tested.sort_by(|a, b| {
            a.0.leaky
                .cmp(&b.0.leaky)
                .then(metric.merit(b.1[0]).total_cmp(&metric.merit(a.1[0])))
        });

        let failed = null
            .iter()
            .filter(|shuffle| shuffle.iter().any(|score| score.is_nan()))
            .count();
        if failed > 0 {
            context.warn(
                Concern::Power,
                format!("{failed} of {shuffles} could not be split or scored, and count as at least as good"),
            );
        }
        if null.len() < 20 {
            let floor = text::number(1.0 / (1 + null.len()) as f64);
            context.warn(
                Concern::Power,
                format!(
                    "With {shuffles} the permutation test could not have reached significance: p is at least {floor}"
                ),
            );
        }
        let [_, null_mean, _, adjusted] = tested[0].1;
        let allowing = if variants.len() > 1 {
            format!(
                ", allowing for the choice among {} variants",
                variants.len()
            )
        } else {
            String::new()
        };
        let headline = format!(
            "In {shuffles} of the labels it scores {} on average: p = {}{allowing}.",
            text::score(null_mean),
            text::number(adjusted)
        );
        let panels = tested
            .into_iter()
            .take(PANELS)
            .map(|(variant, _, chart)| (variant.name.to_owned(), chart))
            .collect();
        Ok(Findings {
            title: "Permutation test".to_owned(),
            headlines: vec![headline],
            paragraphs: vec!["A small p says that the labels can be predicted. It does not say from what: a confound passes this test too.".to_owned()],
            sheets: vec![sheet],
            figures: vec![Figure::of_variants("null", "The scores on shuffled labels, and the score on the true ones.", panels)],
            ..Findings::default()
        })
    }
}

fn histogram(null: &[f64], score: f64, colour: Colour, metric: Metric) -> Chart {
    let (low, high) = extremes(null);
    let width = ((high - low) / BINS as f64).max(0.002);
    let mut counts = [0.0; BINS];
    null.iter()
        .filter(|value| !value.is_nan())
        .for_each(|value| counts[(((value - low) / width) as usize).min(BINS - 1)] += 1.0);
    let bars = counts
        .iter()
        .zip(0..)
        .filter(|(count, _)| **count > 0.0)
        .map(|(&count, bin)| {
            (
                low + f64::from(bin) * width,
                low + f64::from(bin + 1) * width,
                count,
            )
        });
    let series = vec![
        Series::new("shuffled", Colour::Neutral, Mark::Bars(bars.collect())),
        Series::new(
            "true labels",
            colour,
            Mark::Line(vec![(score, 0.0), (score, extremes(&counts).1)]),
        ),
    ];
    Chart::Plot(Plot {
        x: Scale::new(metric.title()),
        y: Scale::new("shuffles"),
        series,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The labels after each of 200 shuffles, for rows written `subject recording label`.
    fn shuffled(rows: &[&str]) -> Vec<String> {
        let row = |text: &&str| Row {
            subject: text[..1].into(),
            recording: text[..2].into(),
            label: text[2..].into(),
            ..Row::default()
        };
        let table = Table::new(
            Vec::new(),
            rows.iter().map(row).collect(),
            Matrix::from_flat(rows.len(), 0, Vec::new()),
        );
        let labels = |seed| {
            Permutation { permutations: 1 }
                .relabel(&table, &mut Random::new(seed, "", &[]))
                .rows
                .into_iter()
                .map(|row| row.label)
                .join("")
        };
        (0..200).map(labels).unique().sorted().collect()
    }

    #[test]
    fn labels_move_by_subject_by_recording_or_in_a_circle() {
        assert_eq!(
            shuffled(&["p1a", "p2a", "q1b", "q1b", "q1b", "r1b"]),
            ["aabbbb", "bbaaab", "bbbbba"]
        );
        assert_eq!(
            shuffled(&["p1a", "p1a", "p2b", "q1c", "q2d"]),
            ["aabcd", "aabdc", "bbacd", "bbadc"]
        );
        assert_eq!(
            shuffled(&["p1a", "p1a", "p1b", "p1b"]),
            ["aabb", "abba", "baab", "bbaa"]
        );
    }
}
