//! Steps that change one recording at a time.

register! {}
