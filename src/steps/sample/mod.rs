//! Steps that rebalance the classes among the training rows.

register! {}
