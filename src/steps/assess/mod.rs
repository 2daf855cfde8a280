//! Steps that score variants, compare them and question the data.

pub mod cases;
mod fold_scores;
mod pairwise;

register! {
    Evaluation: evaluate::Evaluate,
    Comparison: friedman::Friedman,
    Comparison: wilcoxon::Wilcoxon,
    Comparison: corrected_t::CorrectedT,
    Replay: permutation::Permutation,
}
