//! How tuning candidates are numbered.
//!
//! A candidate is one combination of tuned values over every step from the split down to some step.
//! With `k` tuned over two values in a selector and `depth` over three in the learner below it, the
//! selector has two candidates and the learner six. The last step varies fastest:
//!
//! | The learner's candidate       | 0 | 1 | 2 | 3 | 4 | 5 |
//! |-------------------------------|---|---|---|---|---|---|
//! | The selector's candidate      | 0 | 0 | 0 | 1 | 1 | 1 |
//! | The learner's own combination | 0 | 1 | 2 | 0 | 1 | 2 |

use serde::{Deserialize, Serialize};

/// One combination of tuned values, over a step and all the steps between it and the split.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Candidate(usize);

impl Candidate {
    /// The only one of a step that is not tuned, and is below none that is.
    pub const FIRST: Self = Self(0);

    pub fn index(self) -> usize {
        self.0
    }
}

/// The candidates of one step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TuningGrid {
    /// The number of candidates of the step above.
    pub count_above: usize,
    /// The number of combinations of this step's own tuned values.
    pub own_count: usize,
}

impl TuningGrid {
    pub fn len(self) -> usize {
        self.count_above * self.own_count
    }

    pub fn is_tuned(self) -> bool {
        self.len() > 1
    }

    pub fn candidates(self) -> impl Iterator<Item = Candidate> {
        (0..self.len()).map(Candidate)
    }

    /// The candidates of the step above.
    pub fn candidates_above(self) -> impl Iterator<Item = Candidate> {
        (0..self.count_above).map(Candidate)
    }

    /// The candidate that continues one of the step above with one of this step's combinations.
    pub fn extend(self, above: Candidate, own: usize) -> Candidate {
        Candidate(above.0 * self.own_count + own)
    }

    /// The candidate of the step above that this one continues.
    pub fn above(self, candidate: Candidate) -> Candidate {
        Candidate(candidate.0 / self.own_count)
    }

    /// Which combination of this step's own values a candidate has.
    pub fn own(self, candidate: Candidate) -> usize {
        candidate.0 % self.own_count
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_last_step_varies_fastest() {
        let grid = TuningGrid {
            count_above: 2,
            own_count: 3,
        };
        let parts: Vec<_> = grid
            .candidates()
            .map(|candidate| (grid.above(candidate).index(), grid.own(candidate)))
            .collect();
        assert_eq!(parts, [(0, 0), (0, 1), (0, 2), (1, 0), (1, 1), (1, 2)]);
        for candidate in grid.candidates() {
            assert_eq!(
                grid.extend(grid.above(candidate), grid.own(candidate)),
                candidate
            );
        }
    }
}
