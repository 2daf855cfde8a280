"""Measures how often the checks flag a clean study, how often they miss a slip, and the tests beyond a site."""

import argparse
import csv
import json
import subprocess
import sys
import zlib
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .population import Population
from .trial import ALPHA, number, scratch

Columns = dict[str, NDArray[Any]]
Random = np.random.Generator
FOLDS = {"use": "kfold", "repeats": 3}


def cohort(population: Population, subjects: int, random: Random) -> Columns:
    """With a site, an age and a sex that have nothing to do with the label, and a few blanks."""
    sample = population.draw(subjects, random)
    columns: Columns = {"subject": np.char.mod("s%d", sample.subjects), "label": np.char.mod("c%d", sample.labels)}
    columns["site"] = random.choice(["east", "north", "west"], subjects)[sample.subjects]
    columns["age"] = random.integers(20, 80, subjects)[sample.subjects]
    columns["sex"] = random.choice(["f", "m"], subjects)[sample.subjects]
    for index, values in enumerate(sample.features.T):
        columns[f"x{index}"] = np.where(random.random(len(values)) < 0.01, np.nan, values.round(4))
    return columns


def features(columns: Columns) -> list[str]:
    return [name for name in columns if name.startswith("x")]


def unchanged(columns: Columns, random: Random) -> Columns:
    return columns


def ratings(columns: Columns, random: Random) -> Columns:
    return columns | {name: columns[name].round().clip(-2, 2) for name in features(columns)}


def one_factor(columns: Columns, random: Random) -> Columns:
    """Features that nearly repeat each other put the rows close to a line."""
    return columns | {name: columns["x0"] + 0.02 * columns[name] for name in features(columns)}


def second_visits(columns: Columns, random: Random) -> Columns:
    """A third of the subjects come again under a new id, with noise of 5% of a standard deviation."""
    again = {name: values[: len(values) // 3] for name, values in columns.items()}
    again["subject"] = np.char.add("t", again["subject"])
    again |= {name: again[name] + 0.05 * random.normal(size=len(again[name])) for name in features(columns)}
    return {name: np.concatenate([values, again[name]]) for name, values in columns.items()}


def label_copy(columns: Columns, random: Random) -> Columns:
    return columns | {"x0": 5.0 * (columns["label"] == "c1") + random.normal(size=len(columns["label"]))}


def telling_blanks(columns: Columns, random: Random) -> Columns:
    is_blank = random.random(len(columns["label"])) < np.where(columns["label"] == "c1", 0.05, 0.85)
    return columns | {"x0": np.where(is_blank, np.nan, columns["x0"])}


def at_sites(columns: Columns, is_away: NDArray[np.bool_]) -> Columns:
    """Rows are at their class's own site unless they are away. The site shifts half of the features."""
    is_west = (columns["label"] == "c1") ^ is_away
    shifted = {name: columns[name] + 1.5 * is_west for name in features(columns)[5:]}
    return columns | shifted | {"site": np.where(is_west, "west", "east")}


def site_effect(columns: Columns, random: Random) -> Columns:
    """One subject in five is away."""
    subjects, of_row = np.unique(columns["subject"], return_inverse=True)
    return at_sites(columns, (random.random(len(subjects)) < 0.2)[of_row])


def changing_sites(columns: Columns, random: Random) -> Columns:
    """One row in five is away, so a subject may have rows at both sites."""
    return at_sites(columns, random.random(len(columns["label"])) < 0.2)


@dataclass(frozen=True)
class Study:
    name: str
    subjects: int
    population: Population
    change: Callable[[Columns, Random], Columns] = unchanged
    split: dict[str, Any] | None = None
    learner: str = "logistic"
    shuffles: int = 0

    def experiment(self, run: int) -> dict[str, Any]:
        steps: dict[str, Any] = {
            "load": {"use": "table", "file": "cohort.csv", "ignore": ["age"]},
            "split": self.split or FOLDS,
            "filled": {"use": "impute"},
            "model": {"use": self.learner},
            "scores": {"use": "evaluate"},
        }
        if self.shuffles:
            steps["groups"] = {"use": "subgroups", "by": ["site"]}
            steps["shuffled"] = {
                "use": "permutation",
                "in": "scores",
                "within": ["site"],
                "permutations": self.shuffles,
            }
        return {"seed": run, "metric": "roc_auc", "steps": steps}


NOISE = Population("no")
CLEAN = [
    Study("30, no signal", 30, NOISE),
    Study("55, moderate", 55, Population("moderate")),
    Study("55, strong", 55, Population("strong")),
    Study("200, no signal", 200, NOISE),
    Study("55, holdout", 55, NOISE, split={"use": "holdout"}),
    Study("60, three classes", 60, Population("moderate", shares=(0.4, 0.3, 0.3))),
    Study("40, several rows each", 40, Population("moderate", most_rows=8)),
    Study("20, 200 features", 20, Population("no", features=200), learner="gaussian_nb"),
    Study("55, skewed", 55, Population("moderate", skewed=True)),
    Study("100, ratings", 100, Population("moderate", features=5), ratings),
    Study("55, one factor", 55, Population("moderate"), one_factor),
]
# Each with the check that should find it.
SLIPS = [
    (Study("55, second visits", 55, NOISE, second_visits), "same_person"),
    (Study("55, a near copy of the label", 55, NOISE, label_copy), "label_copy"),
    (Study("55, blanks by class", 55, NOISE, telling_blanks), "label_copy"),
    (Study("55, site", 55, NOISE, site_effect), "confound"),
]
SITE = Study("120, site alone", 120, NOISE, site_effect, split={"use": "kfold"}, shuffles=39)
BEYOND = [
    SITE,
    replace(SITE, name="120, site alone, 3 repeats, tree", split=FOLDS, learner="decision_tree"),
    replace(SITE, name="120, site alone, several rows each", population=Population("no", most_rows=5)),
    replace(SITE, name="120, changing sites", population=Population("no", most_rows=5), change=changing_sites),
    replace(SITE, name="200, site alone, holdout", subjects=200, split={"use": "holdout", "test": 0.3}),
    replace(SITE, name="120, site and strong signal", population=Population("strong")),
]


@dataclass(frozen=True)
class Outcome:
    flagged_checks: set[str]
    raises_alarm: bool
    # The interval within the sites, and the p of shuffling within them. NaN where not asked for.
    low: float
    high: float
    p: float


def simulate(binary: Path, study: Study, seed: int, run: int) -> Outcome:
    random = np.random.default_rng([seed, zlib.crc32(study.name.encode()), run])
    columns = study.change(cohort(study.population, study.subjects, random), random)
    with scratch() as name:
        folder = Path(name)
        lines = [",".join(columns), *(",".join(map(str, row)) for row in zip(*columns.values(), strict=True))]
        (folder / "cohort.csv").write_text("\n".join(lines))
        (folder / "study.yaml").write_text(json.dumps(study.experiment(run)))
        command = [str(binary), "run", "study.yaml", "--out", "out", "--quiet", "--jobs", "1"]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)

        def table(path: str) -> list[dict[str, str]]:
            return list(csv.DictReader((folder / "out" / path).read_text().splitlines()))

        warnings = json.loads((folder / "out/run.json").read_text())["warnings"]
        within = table("findings/groups-within.csv")[0] if study.shuffles else {"ci_low": "", "ci_high": ""}
        return Outcome(
            {row["check"] for row in table("checks.csv") if row["flagged"] == "true"},
            any(warning["kind"] in ("leak", "confound") for warning in warnings),
            number(within, "ci_low"),
            number(within, "ci_high"),
            number(table("findings/shuffled.csv")[0], "p") if study.shuffles else np.nan,
        )


def main() -> None:
    parser = argparse.ArgumentParser(prog="python3 -m benches.calibration.checks", description=__doc__)
    parser.add_argument("binary", type=Path, help="the foldwise program")
    parser.add_argument("--runs", type=int, default=400, help="runs of each design")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", nargs="+", metavar="NAME", help="run the designs of these names alone")
    given = parser.parse_args()
    # What chance alone adds to a share of 5% in so many runs, at two standard errors.
    limit = ALPHA + 2 * np.sqrt(ALPHA * (1 - ALPHA) / given.runs)
    misses = []
    with ProcessPoolExecutor() as pool:

        def outcomes(study: Study) -> list[Outcome]:
            if given.only and study.name not in given.only:
                return []
            jobs = [pool.submit(simulate, given.binary.resolve(), study, given.seed, run) for run in range(given.runs)]
            return [job.result() for job in jobs]

        for study in CLEAN:
            if found := outcomes(study):
                share = np.mean([outcome.raises_alarm for outcome in found])
                print(f"clean | {study.name} | flagged {share:.1%}", flush=True)
                misses += [study.name] * bool(share > limit)
        for study, check in SLIPS:
            if found := outcomes(study):
                share = np.mean([check in outcome.flagged_checks for outcome in found])
                print(f"slip | {study.name} | found {share:.1%}", flush=True)
                misses += [study.name] * bool(share < 0.8)
        for study in BEYOND:
            if found := outcomes(study):
                told = [outcome for outcome in found if not np.isnan(outcome.low)]
                holds = np.mean([outcome.low <= 0.5 <= outcome.high for outcome in told])
                over = np.mean([outcome.low > 0.5 for outcome in told])
                rejects = np.mean([outcome.p <= ALPHA for outcome in found])
                print(
                    f"beyond | {study.name} | {len(told)} intervals | holds 0.5 {holds:.1%} | over 0.5 {over:.1%}"
                    f" | permutation rejects {rejects:.1%}",
                    flush=True,
                )
                is_null = study.population.signal == "no"
                misses += [study.name] * bool(max(1 - holds, rejects) > limit if is_null else min(over, rejects) < 0.8)
    if misses:
        sys.exit("\n".join(["missed:", *misses]))


if __name__ == "__main__":
    main()
