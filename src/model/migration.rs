//! All that is known of the earlier formats of a model's file.
//!
//! A migration works on the file's own JSON and bytes, and declares the old types that it needs. It
//! names no type of a step, so it stays right when those change.

use crate::data::packed;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

/// Takes a file's pipeline and models from its format to the current one. None if they do not fit.
pub fn bring_up_to_date(format: u32, pipeline: &mut Value, models: &mut [Vec<u8>]) -> Option<()> {
    if format < 2 {
        from_1_to_2(pipeline, models)?;
    }
    Some(())
}

/// Format 1 called the steps `stages`, had one closed list of states for all fitted steps, and
/// stored the points of kNN and SVM as they lay in memory.
fn from_1_to_2(pipeline: &mut Value, models: &mut [Vec<u8>]) -> Option<()> {
    let pipeline = pipeline.as_object_mut()?;
    let mut steps = pipeline.shift_remove("stages")?;
    for step in steps.as_array_mut()? {
        if let Some(state) = step.pointer_mut("/work/fit") {
            *state = StateOf1::deserialize(&*state).ok()?.to_format_2();
        }
        if let Some(index) = step["work"]["learn"].as_u64() {
            let model = models.get_mut(usize::try_from(index).ok()?)?;
            match step["use"].as_str()? {
                // The points come first in the model.
                "knn" => unpack_points(model, 0)?,
                "svm" => unpack_support_vectors(model)?,
                _ => {}
            }
        }
    }
    pipeline.insert("steps".to_owned(), steps);
    Some(())
}

#[derive(Deserialize)]
enum StateOf1 {
    Keep(Vec<usize>),
    Fill(Vec<(usize, f64)>),
    Scale(Vec<(f64, f64)>),
    Project {
        means: Vec<f64>,
        axes: Vec<Vec<f64>>,
    },
}

impl StateOf1 {
    fn to_format_2(&self) -> Value {
        match self {
            Self::Keep(columns) => json!({"columns": columns}),
            Self::Fill(fills) => {
                let fills = fills.iter();
                let fills = fills.map(|(column, value)| json!({"column": column, "value": value}));
                json!({"fills": Value::from_iter(fills)})
            }
            Self::Scale(scales) => {
                let scales = scales.iter();
                let scales =
                    scales.map(|(centre, spread)| json!({"centre": centre, "spread": spread}));
                json!({"scales": Value::from_iter(scales)})
            }
            Self::Project { means, axes } => json!({"means": means, "axes": axes}),
        }
    }
}

/// An SVM starts with its number of classes and its kind of kernel. A radial one goes on with its
/// gamma and its support vectors, and a linear one has none.
fn unpack_support_vectors(model: &mut Vec<u8>) -> Option<()> {
    const RADIAL: u32 = 1;
    let ((_classes, kernel), rest) = postcard::take_from_bytes::<(usize, u32)>(model).ok()?;
    if kernel != RADIAL {
        return Some(());
    }
    let (_gamma, rest) = postcard::take_from_bytes::<f64>(rest).ok()?;
    let start = model.len() - rest.len();
    unpack_points(model, start)
}

/// In format 1 the values are panels of 32 points, each column after column, with zeros to fill the
/// last. In format 2 they are one column after another, with nothing added.
#[derive(Deserialize, Serialize)]
struct Points {
    count: usize,
    width: usize,
    #[serde(with = "packed")]
    values: Vec<f64>,
}

/// Rewrites the points that begin at `start` in a model's bytes.
fn unpack_points(model: &mut Vec<u8>, start: usize) -> Option<()> {
    const PANEL: usize = 32;
    let (old, rest) = postcard::take_from_bytes::<Points>(&model[start..]).ok()?;
    let end = model.len() - rest.len();
    if old.count == 0 || old.count.checked_mul(old.width)? > old.values.len() {
        return None;
    }
    let mut values = Vec::with_capacity(old.values.len());
    for column in 0..old.width {
        for point in 0..old.count {
            let panel = point / PANEL;
            values.push(
                *old.values
                    .get((panel * old.width + column) * PANEL + point % PANEL)?,
            );
        }
    }
    let new = postcard::to_stdvec(&Points { values, ..old }).ok()?;
    model.splice(start..end, new);
    Some(())
}
