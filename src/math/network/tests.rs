//! Against PyTorch, by the values that `tests/reference/network.py` wrote, and against finite
//! differences.

use super::*;
use serde_json::Value;

fn numbers<T: serde::de::DeserializeOwned>(value: &Value) -> T {
    T::deserialize(value).unwrap()
}

fn reference() -> (Value, Network, Vec<Example>) {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/reference/network.json");
    let given: Value = serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap();
    let size = |name: &str| numbers(&given["sizes"][name]);
    let filters = numbers::<Vec<_>>(&given["sizes"]["filters"]);
    let [channels, kernel, groups, hidden, attention, dense] = [
        "channels",
        "kernel",
        "groups",
        "hidden",
        "attention",
        "dense",
    ]
    .map(size);
    let sizes = Sizes {
        channels,
        filters: &filters,
        kernel,
        groups,
        hidden,
        attention,
        dense,
    };
    let mut network = Network::new(&sizes, &mut Random::new(0, "network", &[]));
    let weights: Vec<Vec<f32>> = numbers(&given["weights"]);
    for (tensor, given) in network.tensors().into_iter().zip_eq(weights) {
        tensor.copy_from_slice(&given);
    }
    let signals: Vec<Vec<f32>> = numbers(&given["signals"]);
    let labels: Vec<bool> = numbers(&given["labels"]);
    let positive_weight: f64 = numbers(&given["positive_weight"]);
    let mut batch = Vec::new();
    for (signal, &is_positive) in signals.into_iter().zip(&labels) {
        let class_weight = if is_positive { positive_weight } else { 1.0 };
        batch.push(Example {
            signal,
            is_positive,
            weight: class_weight / labels.len() as f64,
        });
    }
    (given, network, batch)
}

/// Within 1e-4 of the largest value in each list, which is stricter than 1e-4 outright for all but
/// the weights.
#[track_caller]
fn assert_same(ours: Vec<impl AsRef<[f32]>>, theirs: &Value, what: &str) {
    for (index, (ours, theirs)) in ours
        .iter()
        .zip_eq(numbers::<Vec<Vec<f32>>>(theirs))
        .enumerate()
    {
        let scale = theirs
            .iter()
            .fold(1e-3f32, |most, value| most.max(value.abs()))
            .min(1.0);
        for (ours, theirs) in ours.as_ref().iter().zip_eq(theirs) {
            assert!(
                (ours - theirs).abs() <= 1e-4 * scale,
                "{what} {index}: {ours} against {theirs}"
            );
        }
    }
}

#[test]
fn the_forward_pass_and_every_gradient_equal_pytorch() {
    let (given, network, batch) = reference();
    let predictions = network.predict(batch.len(), |row| batch[row].signal.clone());
    assert_same(
        predictions
            .iter()
            .map(|prediction| [prediction.logit as f32])
            .collect(),
        &given["logits"],
        "logit",
    );
    assert_same(
        predictions
            .iter()
            .map(|prediction| &prediction.attention)
            .collect(),
        &given["attention"],
        "attention",
    );
    let (loss, mut gradient) =
        network.gradient(&batch, Dropout::default(), &mut Random::new(0, "", &[]));
    assert!((loss - numbers::<f64>(&given["loss"])).abs() < 1e-6);
    assert_same(gradient.tensors(), &given["gradients"], "gradient");
}

#[test]
fn clipped_adamw_steps_equal_pytorch() {
    let (given, mut network, batch) = reference();
    let mut adam = Adam::new(
        &network,
        numbers(&given["learning_rate"]),
        numbers(&given["weight_decay"]),
    );
    for _ in 0..numbers(&given["steps"]) {
        let (_, mut gradient) =
            network.gradient(&batch, Dropout::default(), &mut Random::new(0, "", &[]));
        // The softmax cancels this bias, so its gradient is rounding alone, which Adam would
        // magnify.
        gradient.attention.score.bias.fill(0.0);
        adam.step(&mut network, gradient);
    }
    assert_same(network.tensors(), &given["trained"], "tensor");
}

#[test]
fn with_dropout_the_gradient_is_the_slope_of_the_loss() {
    let (_, mut network, batch) = reference();
    let run = |network: &Network| {
        network.gradient(
            &batch,
            Dropout {
                blocks: 0.2,
                head: 0.4,
            },
            &mut Random::new(1, "", &[]),
        )
    };
    let (loss, mut gradient) = run(&network);
    assert!(
        (loss
            - network
                .gradient(&batch, Dropout::default(), &mut Random::new(1, "", &[]))
                .0)
            .abs()
            > 1e-3
    );
    for index in 0..network.tensors().len() {
        let slopes = gradient.tensors()[index].to_vec();
        let norm = slopes.iter().map(|slope| slope * slope).sum::<f32>().sqrt();
        let [ahead, behind] = [1e-3, -1e-3].map(|step| {
            let mut moved = network.clone();
            for (weight, slope) in izip!(&mut *moved.tensors()[index], &slopes) {
                *weight += step * slope / norm.max(1e-6);
            }
            run(&moved).0
        });
        let measured = ((ahead - behind) / 2e-3) as f32;
        assert!(
            (measured - norm).abs() < 0.03 * norm + 2e-4,
            "tensor {index}: {measured} against {norm}"
        );
    }
}
