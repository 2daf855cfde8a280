//! Filters, ICA, and the features of EEG and gait.

use crate::support::{Noise, Ran, Record, Sandbox, assert_close, number, reference};
use itertools::Itertools;

/// Saves a recording, with an empty cell for NaN.
fn write(sandbox: &Sandbox, subject: &str, channels: &[(impl AsRef<str>, Vec<f64>)]) {
    let line = |at: usize| {
        channels
            .iter()
            .map(|(_, samples)| format!("{:?}", samples[at]).replace("NaN", ""))
            .join(",")
    };
    let header = channels.iter().map(|(name, _)| name.as_ref()).join(",");
    let lines = (0..channels[0].1.len()).map(line).join("\n");
    sandbox.write(
        &format!("data/a/{subject}.csv"),
        format!("{header}\n{lines}\n"),
    );
}

/// One recording, `one`, with the same samples in the channels `x` and `y`.
fn holding(samples: Vec<f64>) -> Sandbox {
    let sandbox = Sandbox::new();
    write(&sandbox, "one", &[("x", samples.clone()), ("y", samples)]);
    sandbox
}

fn noise(length: usize) -> Vec<f64> {
    let mut noise = Noise::new(1);
    (0..length).map(|_| noise.normal()).collect()
}

fn run(sandbox: &Sandbox, steps: &str) -> Ran {
    sandbox.run(
        &format!(
            "steps:\n  load: {{use: recordings, folder: data, rate: 128}}\n  features: [{steps}]\n"
        ),
        &[],
    )
}

fn features(sandbox: &Sandbox, steps: &str) -> Record {
    run(sandbox, steps).succeeds();
    sandbox.csv("tables/features.csv").remove(0)
}

fn samples(row: &Record, channel: &str, length: usize) -> Vec<f64> {
    (0..length)
        .map(|at| number(row, &format!("{channel}_{at}")))
        .collect()
}

#[track_caller]
fn assert_warns(sandbox: &Sandbox, phrase: &str) {
    assert!(
        sandbox.warnings().contains(phrase),
        "{phrase:?} is not in:\n{}",
        sandbox.warnings()
    );
}

#[test]
fn filters_and_features_equal_scipy_and_antropy() {
    let (sandbox, reference) = (Sandbox::new(), reference("signals"));
    let channel = |(name, samples): (&String, &serde_json::Value)| {
        (
            name.clone(),
            serde_json::from_value(samples.clone()).unwrap(),
        )
    };
    write(
        &sandbox,
        "one",
        &reference["channels"]
            .as_object()
            .unwrap()
            .iter()
            .map(channel)
            .collect_vec(),
    );
    for (steps, expected) in reference["cases"].as_object().unwrap() {
        let row = features(&sandbox, steps);
        for (name, value) in expected.as_object().unwrap() {
            assert_close(
                number(&row, name),
                value.as_f64().unwrap(),
                1e-8,
                &format!("{name} of {steps}"),
            );
        }
    }
}

#[test]
fn a_recording_too_short_for_its_filter_is_dropped_or_named() {
    let sandbox = holding(noise(27));
    let steps = "{use: butterworth, above: 1, below: 30}, {use: statistics}";
    run(&sandbox, steps).exits(2, &["one", "28 samples"]);
    write(&sandbox, "two", &[("x", noise(28)), ("y", noise(28))]);
    assert_eq!(features(&sandbox, steps)["subject"], "two");
    assert_warns(&sandbox, "Dropped 1 recording too short for the filter");
}

#[test]
fn impossible_settings_and_gaps_are_explained() {
    let mut values = noise(100);
    values[50] = f64::NAN;
    let sandbox = holding(values);
    let cases: [(&str, &[&str]); 9] = [
        ("butterworth, below: 70", &["70 Hz", "128 Hz", "64 Hz"]),
        ("notch, frequency: 64", &["64 Hz", "128 Hz"]),
        (
            "notch, frequency: 50, quality: 0.5",
            &["100 Hz", "`quality`"],
        ),
        ("butterworth", &["no cut-off"]),
        ("butterworth, above: 0", &["more than 0"]),
        (
            "butterworth, above: 9, below: 3",
            &["above 9 Hz and below 3 Hz"],
        ),
        ("butterworth, below: 20", &["`x`", "fill_missing"]),
        ("notch, frequency: 50", &["fill_missing"]),
        ("ica", &["fill_missing"]),
    ];
    for (step, phrases) in cases {
        run(&sandbox, &format!("{{use: {step}}}, {{use: statistics}}")).exits(2, phrases);
    }
    run(&sandbox, "{use: band_power, bands: {odd: [8, 4]}}").exits(2, &["`odd`"]);
    run(&sandbox, "{use: gait, vertical: z}").exits(2, &["`z`", "no such channel"]);
    run(&sandbox, "{use: gait, vertical: x, keep: [arm_swing]}").exits(2, &["gyroscope"]);
}

#[test]
fn undefined_features_are_missing() {
    let flat = holding(vec![0.1; 300]);
    let filters = "{use: butterworth, below: 30}, {use: notch, frequency: 50}, {use: ica}";
    assert!(
        number(
            &features(&flat, &format!("{filters}, {{use: complexity}}")),
            "x_higuchi"
        )
        .is_nan()
    );
    assert_warns(&flat, "constant");
    assert_eq!(
        number(&features(&flat, "{use: band_power}"), "x_alpha"),
        0.0
    );
    assert!(
        number(
            &features(&flat, "{use: band_power, relative: true}"),
            "x_alpha"
        )
        .is_nan()
    );
    let row = features(&flat, "{use: gait, vertical: x}");
    assert!(number(&row, "steps") == 0.0 && number(&row, "step_time").is_nan());

    for length in [1, 2, 3, 19] {
        let short = holding(noise(length));
        let row = features(&short, "{use: ica}, {use: complexity}");
        assert!(
            ["x_higuchi", "x_dfa", "x_hurst"]
                .iter()
                .all(|name| number(&row, name).is_nan())
        );
        assert!(number(&features(&short, "{use: band_power}"), "x_delta").is_nan());
    }
}

#[test]
fn features_leave_missing_samples_out() {
    let (whole, gapped) = (
        holding(noise(512)),
        holding([noise(512), vec![f64::NAN; 128]].concat()),
    );
    for (step, name) in [
        ("band_power", "x_beta"),
        ("complexity", "x_dfa"),
        ("gait, vertical: x", "cadence"),
    ] {
        let value = |sandbox| number(&features(sandbox, &format!("{{use: {step}}}")), name);
        assert_eq!(value(&whole), value(&gapped), "{step}");
    }
}

#[test]
fn ica_removes_a_blink_and_leaves_the_rest() {
    const LENGTH: usize = 1280;
    let (sandbox, mut noise) = (Sandbox::new(), Noise::new(2));
    let bump = |at: usize, centre: f64| libm::exp(-((at as f64 - centre) / 10.0).powi(2));
    let blink = (0..LENGTH)
        .map(|at| 20.0 * (bump(at, 300.0) + bump(at, 900.0)))
        .collect_vec();
    let blink_mean = blink.iter().sum::<f64>() / LENGTH as f64;
    let source = |at: usize| {
        let time = at as f64;
        [
            libm::sin(0.5 * time),
            libm::sin(0.83 * time),
            3.0 * noise.uniform(),
            noise.normal(),
            noise.normal(),
        ]
    };
    let sources = (0..LENGTH).map(source).collect_vec();
    let (mut clean, mut mixed) = (Vec::new(), Vec::new());
    for channel in 0..8 {
        let (name, weights) = (format!("c{channel}"), [(); 5].map(|()| noise.normal()));
        let rest: Vec<f64> = sources
            .iter()
            .map(|now| now.iter().zip(weights).map(|(a, b)| a * b).sum())
            .collect();
        let share = 1.0 / f64::from(channel + 1);
        mixed.push((
            name.clone(),
            rest.iter()
                .zip(&blink)
                .map(|(a, b)| a + share * (b - blink_mean))
                .collect_vec(),
        ));
        clean.push((name, rest));
    }
    let distance =
        |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum::<f64>();

    write(&sandbox, "one", &mixed);
    let row = features(&sandbox, "{use: ica}, {use: samples}");
    assert_warns(&sandbox, "6 independent channels");
    for (name, rest) in &clean {
        let error = distance(&samples(&row, name, LENGTH), rest) / distance(rest, &[0.0; LENGTH]);
        assert!(error < 0.02, "{name} is off by {error} of its power");
    }

    write(&sandbox, "one", &clean);
    let row = features(&sandbox, "{use: ica}, {use: samples}");
    for (name, rest) in &clean {
        assert_eq!(&samples(&row, name, LENGTH), rest);
    }
}

#[test]
fn ica_counts_what_it_cannot_unmix_and_leaves_it_unchanged() {
    let (sandbox, mut noise) = (Sandbox::new(), Noise::new(3));
    let channels = (0..10)
        .map(|index| {
            (
                format!("c{index}"),
                (0..300).map(|_| noise.normal()).collect(),
            )
        })
        .collect_vec();
    write(&sandbox, "one", &channels);
    let row = features(&sandbox, "{use: ica, max_kurtosis: 0}, {use: samples}");
    assert_warns(&sandbox, "did not converge on 1 recording");
    assert_eq!(samples(&row, "c0", 300), channels[0].1);
}
