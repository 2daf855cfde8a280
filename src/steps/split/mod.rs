register! {}
pub trait Splitter: Send + Sync {}
