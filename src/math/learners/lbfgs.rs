//! L-BFGS, from `argmin`, for an objective with too many unknowns for Newton's method.

use super::minimize::Objective;
use crate::math::statistics::descriptive::dot;
use argmin::core::{CostFunction, Error, Gradient, IterState, Problem, Solver, State};
use argmin::solver::linesearch::MoreThuenteLineSearch;
use argmin::solver::quasinewton::LBFGS;
use std::cell::{Cell, Ref, RefCell};

const MAX_STEPS: usize = 5000;
/// `argmin` puts no limit on a line search. This one, on all requests for a value or a gradient,
/// ends a search that does not settle.
const MAX_REQUESTS: usize = 20 * MAX_STEPS;
/// The steps that are remembered.
const MEMORY: usize = 20;
/// The minimum is reached when the gradient's length is this share of the value.
const TOLERANCE: f64 = 3e-8;

/// Moves `point` to the minimum, and says whether it got there.
pub fn limited_memory(objective: &mut dyn Objective, point: &mut Vec<f64>) -> bool {
    let start = Evaluation::of(objective, point);
    let mut best = start.clone();
    let mut problem = Problem::new(Memo {
        objective: RefCell::new(objective),
        latest: RefCell::new(start),
        count: Cell::new(0),
    });
    // An error says that no step gains, and `best` is then judged as it stands.
    let converged = descend(&mut problem, &mut best).unwrap_or_else(|_| best.is_nearly_flat());
    *point = best.point;
    converged
}

/// Takes the solver's steps one by one, because its own tolerances are absolute, and on separable
/// data the whole loss can be smaller than they are.
fn descend(problem: &mut Problem<Memo>, best: &mut Evaluation) -> Result<bool, Error> {
    let mut solver = LBFGS::new(MoreThuenteLineSearch::new(), MEMORY);
    let (mut state, _) = solver.init(problem, IterState::new().param(best.point.clone()))?;
    for _ in 0..MAX_STEPS {
        if best.slope() <= TOLERANCE * best.value + 1e-30 {
            return Ok(true);
        }
        (state, _) = solver.next_iter(problem, state)?;
        match (state.get_param(), state.get_gradient()) {
            (Some(point), Some(gradient)) if state.cost < best.value => {
                best.point.clone_from(point);
                best.gradient.clone_from(gradient);
                best.value = state.cost;
            }
            _ => return Ok(best.is_nearly_flat()),
        }
    }
    Ok(false)
}

#[derive(Clone)]
struct Evaluation {
    point: Vec<f64>,
    value: f64,
    gradient: Vec<f64>,
}

impl Evaluation {
    fn of(objective: &mut dyn Objective, point: &[f64]) -> Self {
        let mut gradient = vec![0.0; point.len()];
        let value = objective.evaluate(point, &mut gradient);
        Self {
            point: point.to_vec(),
            value,
            gradient,
        }
    }

    fn slope(&self) -> f64 {
        dot(&self.gradient, &self.gradient).sqrt()
    }

    /// Whether rounding can explain that no step from here gains.
    fn is_nearly_flat(&self) -> bool {
        self.slope() * self.slope() <= 1e-9 * self.value + 1e-15
    }
}

/// `argmin` asks for the value and the gradient apart, and one evaluation gives both. So the latest
/// one is kept.
struct Memo<'a> {
    objective: RefCell<&'a mut dyn Objective>,
    latest: RefCell<Evaluation>,
    count: Cell<usize>,
}

impl Memo<'_> {
    fn at(&self, point: &[f64]) -> Result<Ref<'_, Evaluation>, Error> {
        self.count.set(self.count.get() + 1);
        if self.count.get() > MAX_REQUESTS {
            return Err(Error::msg("too many requests"));
        }
        if self.latest.borrow().point != point {
            self.latest
                .replace(Evaluation::of(*self.objective.borrow_mut(), point));
        }
        Ok(self.latest.borrow())
    }
}

impl CostFunction for Memo<'_> {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, point: &Vec<f64>) -> Result<f64, Error> {
        Ok(self.at(point)?.value)
    }
}

impl Gradient for Memo<'_> {
    type Param = Vec<f64>;
    type Gradient = Vec<f64>;

    fn gradient(&self, point: &Vec<f64>) -> Result<Vec<f64>, Error> {
        Ok(self.at(point)?.gradient.clone())
    }
}
