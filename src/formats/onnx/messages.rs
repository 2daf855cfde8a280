//! The few of ONNX's protocol buffer messages and fields that an export needs, under their names
//! and numbers there.

use prost::Message;

// The types of a tensor's elements.
pub const FLOAT: i32 = 1;
pub const INT64: i32 = 7;
pub const DOUBLE: i32 = 11;

// The types of an attribute's value.
const ONE_INTEGER: i32 = 2;
const FLOATS: i32 = 6;
const INTEGERS: i32 = 7;
const STRINGS: i32 = 8;

#[derive(Message)]
pub struct ModelProto {
    #[prost(int64, tag = "1")]
    pub ir_version: i64,
    #[prost(string, tag = "2")]
    pub producer_name: String,
    #[prost(string, tag = "3")]
    pub producer_version: String,
    #[prost(message, optional, tag = "7")]
    pub graph: Option<GraphProto>,
    #[prost(message, repeated, tag = "8")]
    pub opset_import: Vec<OperatorSetIdProto>,
    #[prost(message, repeated, tag = "14")]
    pub metadata_props: Vec<Entry>,
}

#[derive(Message)]
pub struct OperatorSetIdProto {
    #[prost(string, required, tag = "1")]
    pub domain: String,
    #[prost(int64, tag = "2")]
    pub version: i64,
}

#[derive(Message)]
pub struct Entry {
    #[prost(string, tag = "1")]
    pub key: String,
    #[prost(string, required, tag = "2")]
    pub value: String,
}

#[derive(Message)]
pub struct GraphProto {
    #[prost(message, repeated, tag = "1")]
    pub node: Vec<NodeProto>,
    #[prost(string, tag = "2")]
    pub name: String,
    #[prost(message, repeated, tag = "5")]
    pub initializer: Vec<TensorProto>,
    #[prost(message, repeated, tag = "11")]
    pub input: Vec<ValueInfoProto>,
    #[prost(message, repeated, tag = "12")]
    pub output: Vec<ValueInfoProto>,
}

#[derive(Message)]
pub struct NodeProto {
    #[prost(string, repeated, tag = "1")]
    pub input: Vec<String>,
    #[prost(string, repeated, tag = "2")]
    pub output: Vec<String>,
    #[prost(string, tag = "4")]
    pub op_type: String,
    #[prost(message, repeated, tag = "5")]
    pub attribute: Vec<AttributeProto>,
    #[prost(string, tag = "7")]
    pub domain: String,
}

#[derive(Message)]
pub struct AttributeProto {
    #[prost(string, tag = "1")]
    name: String,
    #[prost(int64, optional, tag = "3")]
    i: Option<i64>,
    #[prost(float, repeated, tag = "7")]
    floats: Vec<f32>,
    #[prost(int64, repeated, tag = "8")]
    ints: Vec<i64>,
    #[prost(string, repeated, tag = "9")]
    strings: Vec<String>,
    /// Which of the fields above holds the value.
    #[prost(int32, tag = "20")]
    r#type: i32,
}

impl AttributeProto {
    pub fn integer(name: &str, value: i64) -> Self {
        Self {
            name: name.to_owned(),
            i: Some(value),
            r#type: ONE_INTEGER,
            ..Self::default()
        }
    }

    pub fn floats(name: &str, values: impl Iterator<Item = f32>) -> Self {
        Self {
            name: name.to_owned(),
            floats: values.collect(),
            r#type: FLOATS,
            ..Self::default()
        }
    }

    pub fn integers(name: &str, values: impl Iterator<Item = usize>) -> Self {
        Self {
            name: name.to_owned(),
            ints: values.map(|value| value as i64).collect(),
            r#type: INTEGERS,
            ..Self::default()
        }
    }

    pub fn texts<'a>(name: &str, values: impl Iterator<Item = &'a str>) -> Self {
        Self {
            name: name.to_owned(),
            strings: values.map(str::to_owned).collect(),
            r#type: STRINGS,
            ..Self::default()
        }
    }
}

#[derive(Message)]
pub struct TensorProto {
    #[prost(int64, repeated, tag = "1")]
    pub dims: Vec<i64>,
    #[prost(int32, tag = "2")]
    pub data_type: i32,
    #[prost(string, tag = "8")]
    pub name: String,
    #[prost(bytes = "vec", tag = "9")]
    pub raw_data: Vec<u8>,
}

#[derive(Message)]
pub struct ValueInfoProto {
    #[prost(string, tag = "1")]
    name: String,
    #[prost(message, required, tag = "2")]
    r#type: TypeProto,
}

impl ValueInfoProto {
    /// Doubles, in any number of rows.
    pub fn table(name: &str, columns: usize) -> Self {
        let rows = Dimension {
            dim_value: None,
            dim_param: Some("rows".to_owned()),
        };
        let columns = Dimension {
            dim_value: Some(columns as i64),
            dim_param: None,
        };
        let shape = TensorShapeProto {
            dim: vec![rows, columns],
        };
        let tensor_type = TensorType {
            elem_type: DOUBLE,
            shape,
        };
        Self {
            name: name.to_owned(),
            r#type: TypeProto { tensor_type },
        }
    }
}

#[derive(Message)]
struct TypeProto {
    #[prost(message, required, tag = "1")]
    tensor_type: TensorType,
}

#[derive(Message)]
struct TensorType {
    #[prost(int32, tag = "1")]
    elem_type: i32,
    #[prost(message, required, tag = "2")]
    shape: TensorShapeProto,
}

#[derive(Message)]
struct TensorShapeProto {
    #[prost(message, repeated, tag = "1")]
    dim: Vec<Dimension>,
}

#[derive(Message)]
struct Dimension {
    #[prost(int64, optional, tag = "1")]
    dim_value: Option<i64>,
    #[prost(string, optional, tag = "2")]
    dim_param: Option<String>,
}
