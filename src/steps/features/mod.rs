//! Steps that turn recordings into a table.

register! {}
