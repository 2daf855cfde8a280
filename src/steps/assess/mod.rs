//! Steps that score variants, compare them and question the data.

mod fold_scores;
mod pairwise;

register! {
    Comparison: friedman::Friedman,
    Comparison: wilcoxon::Wilcoxon,
    Comparison: corrected_t::CorrectedT,
}
