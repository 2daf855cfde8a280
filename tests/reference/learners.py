"""Writes learners.json: scikit-learn's probabilities for naive Bayes, decision trees and the majority baseline."""

from itertools import product
from typing import Any

import numpy as np
from fixtures import Array, Data, blobs, save
from sklearn.dummy import DummyClassifier
from sklearn.naive_bayes import GaussianNB
from sklearn.tree import DecisionTreeClassifier

Case = dict[str, Any]

TABLES = {
    "two": blobs(1, [67, 40], 5, 12),
    "three": blobs(2, [53, 37, 23], 5, 12),
    # With a single column no two columns can tie, so a tree can grow to its full depth.
    "narrow": blobs(3, [29, 17, 13], 1, 12),
    "wide": blobs(4, [7, 4], 21, 4),
}
TABLES["wide"].x[TABLES["wide"].y == "b", 3] = 2.5


def answers(model: Any, data: Data, balanced: bool) -> Array:
    model.fit(data.x[data.train], data.y[data.train], sample_weight=data.weights(balanced))
    return np.asarray(model.predict_proba(data.x[data.test]))


def case(table: str, balanced: bool, step: Case, probabilities: Array) -> Case:
    steps = [{"use": "class_weights"}] * balanced + [step]
    return {"table": table, "steps": steps, "probabilities": probabilities}


def naive_bayes() -> list[Case]:
    return [
        case(table, balanced, {"use": "gaussian_nb"} | given, answers(GaussianNB(**given), TABLES[table], balanced))
        for table, balanced, given in product(["two", "three", "wide"], [False, True], [{}, {"var_smoothing": 0.1}])
    ]


def majority() -> list[Case]:
    return [
        case(table, balanced, {"use": "majority"}, answers(DummyClassifier(), TABLES[table], balanced))
        for table, balanced in product(["two", "three"], [False, True])
    ]


def trees() -> list[Case]:
    """scikit-learn breaks a tie between columns at random, so only cases that no seed changes are kept."""
    limits: list[Case] = [
        {},
        {"max_depth": 1},
        {"max_depth": 3},
        {"min_samples_leaf": 9},
        {"min_samples_split": 25},
        {"max_depth": 4, "min_samples_split": 20, "min_samples_leaf": 5},
    ]
    cases: list[Case] = []
    for table, balanced, criterion in product(["two", "three", "narrow"], [False, True], ["gini", "entropy"]):
        before = len(cases)
        for limit in limits:
            given = {"criterion": criterion} | limit
            runs = [
                answers(DecisionTreeClassifier(random_state=seed, **given), TABLES[table], balanced)
                for seed in range(50)
            ]
            if all(np.allclose(run, runs[0], rtol=0, atol=1e-12) for run in runs):
                cases.append(case(table, balanced, {"use": "decision_tree"} | given, runs[0]))
        assert len(cases) - before >= 3, f"too many ties in {table}"
    return cases


tables = {name: data.csv() for name, data in TABLES.items()}
save("learners", {"tables": tables, "gaussian_nb": naive_bayes(), "majority": majority(), "decision_tree": trees()})
