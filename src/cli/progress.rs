//! Draws the engine's events: a bar on a terminal, and elsewhere a line for each step once the run has taken a while.

use super::forecast::Forecast;
use super::terminal;
use crate::data::{text, time};
use crate::engine::{Cache, Event, FoldId};
use crate::plan::Plan;
use crate::steps::Advance;
use crate::study::Watcher;
use indicatif::{ProgressBar, ProgressStyle};
use std::collections::HashMap;
use std::io::IsTerminal;
use std::sync::Mutex;
use std::time::{Duration, Instant};

/// Off a terminal, the lines about epochs are at least this far apart.
const PAUSE: Duration = Duration::from_secs(2);

/// A run that ends sooner prints no line for its steps.
const QUICK: Duration = Duration::from_secs(3);

pub struct Progress<'a> {
    plan: &'a Plan,
    bar: Option<ProgressBar>,
    /// For each step: its unfinished nodes, and the parts run and cached so far. Empty when lines are not wanted.
    steps: Mutex<HashMap<&'a str, [usize; 3]>>,
    started: Instant,
    /// The lines of finished steps, while the run may yet turn out quick.
    held_back: Mutex<Vec<String>>,
    /// With the time of the last line about an epoch. None when quiet.
    forecast: Option<Mutex<(Forecast, Option<Instant>)>>,
}

impl<'a> Progress<'a> {
    pub fn new(plan: &'a Plan, quiet: bool) -> Self {
        let bar = (!quiet && std::io::stderr().is_terminal()).then(|| {
            let style =
                ProgressStyle::with_template("{elapsed:>4} [{bar:24}] {pos}/{len} {wide_msg}")
                    .expect("a valid template");
            let bar = ProgressBar::new(0).with_style(style.progress_chars("=> "));
            bar.enable_steady_tick(Duration::from_millis(200));
            bar
        });
        let mut steps: HashMap<&str, [usize; 3]> = HashMap::new();
        plan.ids()
            .filter(|_| !quiet && bar.is_none())
            .for_each(|id| steps.entry(&plan[id].step).or_default()[0] += 1);
        Self {
            plan,
            bar,
            steps: Mutex::new(steps),
            started: Instant::now(),
            held_back: Mutex::default(),
            forecast: (!quiet).then(Mutex::default),
        }
    }

    /// With no line for each step, since most of a step's parts are other shares'.
    pub fn of_share(plan: &'a Plan, quiet: bool) -> Self {
        Self {
            steps: Mutex::default(),
            ..Self::new(plan, quiet)
        }
    }

    fn epoch(
        &self,
        fold: FoldId,
        Advance {
            epoch,
            epochs,
            loss,
        }: Advance,
        seconds: f64,
    ) -> String {
        let (node, left) = (&self.plan[fold.node], time::rough_span(seconds));
        let fold = match fold.repeat {
            0 => "final model".to_owned(),
            1 => format!("fold {}", fold.number),
            repeat => format!("repeat {repeat}, fold {}", fold.number),
        };
        let (step, loss) = (
            self.plan.label(&node.step, &node.variant),
            text::score(loss),
        );
        format!("{step}: {fold}, epoch {epoch} of {epochs}, loss {loss}, up to {left} left")
    }

    pub fn observe(&self, event: Event) {
        let forecast = || self.forecast.as_ref()?.lock().ok();
        match (event, &self.bar) {
            (Event::ExpectCostly(folds @ 1..), _) => {
                _ = forecast().map(|mut own| own.0.expect(folds))
            }
            (Event::CostlyOver(fold), _) => _ = forecast().map(|mut own| own.0.close(fold)),
            (Event::Epoch(fold, advance, share), bar) => {
                let Some(mut own) = forecast() else { return };
                let line = self.epoch(fold, advance, own.0.advance(fold, share));
                if let Some(bar) = bar {
                    bar.set_message(terminal::printable(&line));
                } else if own.1.is_none_or(|said| said.elapsed() >= PAUSE) {
                    own.1 = Some(Instant::now());
                    self.release_lines();
                    terminal::say(&line);
                }
            }
            (Event::Expect(parts), Some(bar)) => bar.inc_length(parts as u64),
            (Event::Part(id), Some(bar)) => {
                bar.set_message(terminal::printable(&self.plan[id].step));
                bar.inc(1);
            }
            (Event::Finished(id, effort), None) => {
                let (step, Ok(mut steps)) = (self.plan[id].step.as_str(), self.steps.lock()) else {
                    return;
                };
                let Some([left, run, cached]) = steps.get_mut(step) else {
                    return;
                };
                (*left, *run, *cached) = (
                    *left - 1,
                    *run + effort.parts_run,
                    *cached + effort.parts_cached,
                );
                if *left == 0
                    && *run + *cached > 0
                    && let Ok(mut lines) = self.held_back.lock()
                {
                    lines.push(format!("{step}: {run} run, {cached} cached"));
                }
            }
            _ => {}
        }
        if self.started.elapsed() >= QUICK {
            self.release_lines();
        }
    }

    fn release_lines(&self) {
        if let Ok(mut lines) = self.held_back.lock() {
            lines.drain(..).for_each(|line| terminal::say(&line));
        }
    }

    pub fn finish(&self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }
}

impl Watcher for Progress<'_> {
    fn observe(&self, event: Event) {
        Progress::observe(self, event);
    }

    fn finish(&self, cache: &Cache) {
        Progress::finish(self);
        if let Some(trouble) = cache.trouble() {
            terminal::say(&format!(
                "warning: {trouble}; the results are whole, but the next run will compute them again"
            ));
        }
    }
}
