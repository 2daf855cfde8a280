//! Steps that score variants, compare them and question the data.

register! {}
