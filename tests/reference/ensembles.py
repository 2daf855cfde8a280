"""Writes ensembles.json: scikit-learn's answers for boosting, and their spread over seeds for random forests."""

from itertools import product
from typing import Any

import numpy as np
from fixtures import Array, Data, blobs, save
from sklearn.ensemble import GradientBoostingClassifier, RandomForestClassifier

Case = dict[str, Any]

TABLES = {
    "two": blobs(11, [130, 60], 5, 12),
    "three": blobs(12, [100, 70, 40], 5, 12),
    # With a single column no two columns can tie, so the trees can be deep and many.
    "narrow_two": blobs(13, [47, 29], 1, 12),
    "narrow_three": blobs(14, [41, 29, 17], 1, 12),
}
SEEDS = range(40)


def answers(kind: Any, given: Case, seed: int, data: Data, balanced: bool) -> dict[str, Array]:
    names = {"trees": "n_estimators"}
    model = kind(random_state=seed, **{names.get(key, key): value for key, value in given.items()})
    model.fit(data.x[data.train], data.y[data.train], sample_weight=data.weights(balanced))
    found = {"probabilities": model.predict_proba(data.x[data.test]).ravel(), "importance": model.feature_importances_}
    return found | ({"error": np.array([1 - model.oob_score_])} if given.get("oob_score") else {})


def case(table: str, balanced: bool, step: Case) -> Case:
    return {"table": table, "steps": [{"use": "class_weights"}] * balanced + [step]}


def boosting() -> list[Case]:
    """scikit-learn breaks a tie between columns at random, so only cases that no seed changes are kept."""
    settings: list[Case] = [
        {},
        {"max_depth": 1, "learning_rate": 0.5},
        {"trees": 12, "max_depth": 2},
        {"trees": 3, "learning_rate": 0.3},
    ]
    cases: list[Case] = []
    for table, balanced in product(TABLES, [False, True]):
        before = len(cases)
        for given in settings:
            runs = (answers(GradientBoostingClassifier, given, seed, TABLES[table], balanced) for seed in range(12))
            first = next(runs)
            if all(np.allclose(run[key], first[key], rtol=0, atol=1e-12) for run in runs for key in first):
                cases.append(case(table, balanced, {"use": "gradient_boosting"} | given) | first)
        assert len(cases) > before, f"too many ties in {table}"
    return cases


def spread(use: str, kind: Any, table: str, balanced: bool, given: Case, extra: Case) -> Case:
    runs = [answers(kind, given | extra, seed, TABLES[table], balanced) for seed in SEEDS]
    stacked = {key: np.array([run[key] for run in runs]) for key in runs[0]}
    moments = {key: np.stack([rows.mean(0), rows.std(0, ddof=1)], 1).round(5) for key, rows in stacked.items()}
    return case(table, balanced, {"use": use} | given) | moments


def random_ones() -> list[Case]:
    """For each figure, its mean and standard deviation over the seeds."""
    limited = {"criterion": "entropy", "max_features": 0.7, "max_depth": 5, "min_samples_leaf": 3}
    cases: list[Case] = []
    for table, balanced in product(["two", "three"], [False, True]):
        for given in [{}, limited]:
            forest = {"trees": 200} | given
            cases.append(spread("random_forest", RandomForestClassifier, table, balanced, forest, {"oob_score": True}))
        halves = {"trees": 30, "subsample": 0.5}
        cases.append(spread("gradient_boosting", GradientBoostingClassifier, table, balanced, halves, {}))
    return cases


tables = {name: data.csv() for name, data in TABLES.items()}
save("ensembles", {"tables": tables, "exact": boosting(), "random": random_ones()})
