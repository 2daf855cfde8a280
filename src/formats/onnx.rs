//! Builds and writes an ONNX model. Its tensors hold doubles, with a row for each case.

mod messages;

use crate::data::{Error, Result};
use itertools::Itertools;
use messages::*;
use prost::Message;
use std::cell::RefCell;

const INPUT: &str = "features";
const OUTPUT: &str = "probabilities";
const MACHINE_LEARNING: &str = "ai.onnx.ml";
/// Old enough for any runtime since 2022.
const OPERATOR_SETS: [(&str, i64); 2] = [("", 17), (MACHINE_LEARNING, 3)];
const IR_VERSION: i64 = 8;

#[derive(Default)]
pub struct Graph(RefCell<GraphProto>);

#[derive(Clone, Copy)]
pub struct Tensor<'g> {
    pub graph: &'g Graph,
    /// 0 for the input.
    id: usize,
}

/// One node of a tree. Its children are `left` and the node after that, and it is a leaf if `left` is 0.
pub struct Branch {
    pub left: usize,
    pub column: usize,
    /// A value that is at most this, once rounded to single precision, goes left.
    pub threshold: f64,
    /// For a leaf, outputs with what is added to each.
    pub adds: Vec<(usize, f64)>,
}

impl Graph {
    pub fn input(&self) -> Tensor<'_> {
        Tensor { graph: self, id: 0 }
    }

    fn next(&self) -> Tensor<'_> {
        let graph = self.0.borrow();
        Tensor {
            graph: self,
            id: 1 + graph.node.len() + graph.initializer.len(),
        }
    }

    fn constant(
        &self,
        shape: &[usize],
        data_type: i32,
        values: impl Iterator<Item = [u8; 8]>,
    ) -> Tensor<'_> {
        let (tensor, dims) = (self.next(), shape.iter().map(|&size| size as i64).collect());
        let constant = TensorProto {
            dims,
            data_type,
            name: tensor.name(),
            raw_data: values.flatten().collect(),
        };
        self.0.borrow_mut().initializer.push(constant);
        tensor
    }

    fn integers(&self, values: impl IntoIterator<Item = usize>) -> Tensor<'_> {
        let values = values
            .into_iter()
            .map(|value| (value as i64).to_le_bytes())
            .collect_vec();
        self.constant(&[values.len()], INT64, values.into_iter())
    }

    pub fn number(&self, value: f64) -> Tensor<'_> {
        self.constant(&[], DOUBLE, [value.to_le_bytes()].into_iter())
    }

    pub fn row(&self, values: impl IntoIterator<Item = f64>) -> Tensor<'_> {
        let values = values.into_iter().map(f64::to_le_bytes).collect_vec();
        self.constant(&[values.len()], DOUBLE, values.into_iter())
    }

    /// A matrix of one column or more.
    pub fn by_columns(&self, columns: &[impl AsRef<[f64]>]) -> Tensor<'_> {
        let height = columns[0].as_ref().len();
        let cells = (0..height).flat_map(|row| {
            columns
                .iter()
                .map(move |column| column.as_ref()[row].to_le_bytes())
        });
        self.constant(&[height, columns.len()], DOUBLE, cells)
    }

    fn apply(
        &self,
        operator: &str,
        inputs: &[Tensor],
        attribute: Vec<AttributeProto>,
    ) -> Tensor<'_> {
        let (tensor, input) = (
            self.next(),
            inputs.iter().map(|input| input.name()).collect(),
        );
        let node = NodeProto {
            input,
            output: vec![tensor.name()],
            op_type: operator.to_owned(),
            attribute,
            domain: String::new(),
        };
        self.0.borrow_mut().node.push(node);
        tensor
    }

    fn change_last(&self, change: impl FnOnce(&mut NodeProto)) {
        self.0.borrow_mut().node.last_mut().map(change);
    }

    pub fn side_by_side(&self, tensors: &[Tensor]) -> Tensor<'_> {
        self.apply("Concat", tensors, vec![AttributeProto::integer("axis", 1)])
    }

    /// The file. `facts` become its metadata.
    pub fn encode(
        &self,
        output: Tensor,
        features: usize,
        classes: usize,
        facts: Vec<(&str, String)>,
    ) -> Result<Vec<u8>> {
        self.apply("Identity", &[output], Vec::new());
        self.change_last(|node| node.output = vec![OUTPUT.to_owned()]);
        let (input, output) = (
            vec![ValueInfoProto::table(INPUT, features)],
            vec![ValueInfoProto::table(OUTPUT, classes)],
        );
        let model = ModelProto {
            ir_version: IR_VERSION,
            producer_name: env!("CARGO_PKG_NAME").to_owned(),
            producer_version: env!("CARGO_PKG_VERSION").to_owned(),
            graph: Some(GraphProto {
                name: "model".to_owned(),
                input,
                output,
                ..self.0.take()
            }),
            opset_import: OPERATOR_SETS
                .map(|(domain, version)| OperatorSetIdProto {
                    domain: domain.to_owned(),
                    version,
                })
                .into(),
            metadata_props: facts
                .into_iter()
                .map(|(key, value)| Entry {
                    key: key.to_owned(),
                    value,
                })
                .collect(),
        };
        if model.encoded_len() > i32::MAX as usize {
            return Err(Error::input("the model would pass ONNX's limit of 2 GiB")
                .hint("apply it with `foldwise predict`"));
        }
        Ok(model.encode_to_vec())
    }
}

macro_rules! arithmetic {
    ($($operator:ident::$method:ident),*) => {$(
        /// Element by element. A number, a row or a column is repeated to fit.
        impl<'g> std::ops::$operator for Tensor<'g> {
            type Output = Self;

            fn $method(self, other: Self) -> Self {
                self.graph.apply(stringify!($operator), &[self, other], Vec::new())
            }
        }
    )*};
}

arithmetic!(Add::add, Sub::sub, Mul::mul, Div::div);

impl Tensor<'_> {
    fn name(self) -> String {
        if self.id == 0 {
            INPUT.to_owned()
        } else {
            format!("t{}", self.id)
        }
    }

    pub fn columns(self, columns: impl IntoIterator<Item = usize>) -> Self {
        self.graph.apply(
            "Gather",
            &[self, self.graph.integers(columns)],
            vec![AttributeProto::integer("axis", 1)],
        )
    }

    /// The matrix product.
    pub fn times(self, matrix: Self) -> Self {
        self.graph.apply("MatMul", &[self, matrix], Vec::new())
    }

    /// With `other` wherever a value is missing.
    pub fn or(self, other: Self) -> Self {
        self.graph.apply(
            "Where",
            &[
                self.graph.apply("Equal", &[self, self], Vec::new()),
                self,
                other,
            ],
            Vec::new(),
        )
    }

    pub fn exp(self) -> Self {
        self.graph.apply("Exp", &[self], Vec::new())
    }

    pub fn clamp(self, low: f64, high: f64) -> Self {
        self.graph.apply(
            "Clip",
            &[self, self.graph.number(low), self.graph.number(high)],
            Vec::new(),
        )
    }

    pub fn softmax(self) -> Self {
        self.graph
            .apply("Softmax", &[self], vec![AttributeProto::integer("axis", 1)])
    }

    /// A column.
    pub fn row_sums(self) -> Self {
        self.graph
            .apply("ReduceSum", &[self, self.graph.integers([1])], Vec::new())
    }

    /// A column that is 0, or NaN for a row with a missing value.
    pub fn nan_if_incomplete(self) -> Self {
        (self * self.graph.number(0.0)).row_sums()
    }

    /// For each row, the sum of those rows of `table` that its `k` least values point to; of equal values, the earlier.
    pub fn sum_at_least(self, k: usize, table: Self) -> Self {
        let graph = self.graph;
        let places = graph.apply(
            "TopK",
            &[self, graph.integers([k])],
            vec![AttributeProto::integer("largest", 0)],
        );
        graph.change_last(|node| node.output.insert(0, format!("{}_values", places.name())));
        let picked = graph.apply("Gather", &[table, places], Vec::new());
        graph.apply(
            "ReduceSum",
            &[picked, graph.integers([1])],
            vec![AttributeProto::integer("keepdims", 0)],
        )
    }

    /// The sum of what each row's leaves add to each of the `outputs`. ONNX takes that sum in single precision.
    pub fn through_trees(self, trees: impl Iterator<Item = Vec<Branch>>, outputs: usize) -> Self {
        let nodes = (trees.enumerate())
            .flat_map(|(tree, nodes)| {
                nodes
                    .into_iter()
                    .enumerate()
                    .map(move |(id, node)| (tree, id, node))
            })
            .collect_vec();
        let leaves = || {
            nodes.iter().flat_map(|(tree, id, node)| {
                node.adds
                    .iter()
                    .map(|&(output, add)| (*tree, *id, output, add))
            })
        };
        let rounded_down = |bound: f64| {
            if f64::from(bound as f32) > bound {
                (bound as f32).next_down()
            } else {
                bound as f32
            }
        };
        let attributes = vec![
            AttributeProto::integer("n_targets", outputs as i64),
            AttributeProto::integers("nodes_treeids", nodes.iter().map(|own| own.0)),
            AttributeProto::integers("nodes_nodeids", nodes.iter().map(|own| own.1)),
            AttributeProto::texts(
                "nodes_modes",
                nodes.iter().map(|own| {
                    if own.2.left == 0 {
                        "LEAF"
                    } else {
                        "BRANCH_LEQ"
                    }
                }),
            ),
            AttributeProto::integers("nodes_featureids", nodes.iter().map(|own| own.2.column)),
            AttributeProto::floats(
                "nodes_values",
                nodes.iter().map(|own| rounded_down(own.2.threshold)),
            ),
            AttributeProto::integers("nodes_truenodeids", nodes.iter().map(|own| own.2.left)),
            AttributeProto::integers(
                "nodes_falsenodeids",
                nodes
                    .iter()
                    .map(|own| own.2.left + usize::from(own.2.left > 0)),
            ),
            AttributeProto::integers("target_treeids", leaves().map(|own| own.0)),
            AttributeProto::integers("target_nodeids", leaves().map(|own| own.1)),
            AttributeProto::integers("target_ids", leaves().map(|own| own.2)),
            AttributeProto::floats("target_weights", leaves().map(|own| own.3 as f32)),
        ];
        let cast = |tensor, to: i32| {
            self.graph.apply(
                "Cast",
                &[tensor],
                vec![AttributeProto::integer("to", to.into())],
            )
        };
        let sums = self
            .graph
            .apply("TreeEnsembleRegressor", &[cast(self, FLOAT)], attributes);
        self.graph
            .change_last(|node| node.domain = MACHINE_LEARNING.to_owned());
        cast(sums, DOUBLE)
    }
}
