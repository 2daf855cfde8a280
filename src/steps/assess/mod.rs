//! Steps that score variants, compare them and question the data.

pub mod cases;
mod errors_by;
mod fold_scores;
mod maps;
mod pairwise;
mod subject_means;

register! {
    Evaluation: evaluate::Evaluate,
    Comparison: friedman::Friedman,
    Comparison: wilcoxon::Wilcoxon,
    Comparison: corrected_t::CorrectedT,
    Replay: permutation::Permutation,
    Exploration: explore::Explore,
    Survey: plot_profile::PlotProfile,
    Probe: confounds::Confounds,
    Monitor: alarm::Alarm,
}
