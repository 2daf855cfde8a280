//! Tests that drive the binary. They are one crate, so that they are linked once.

mod support;
