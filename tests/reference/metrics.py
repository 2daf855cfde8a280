"""Writes metrics.json: scikit-learn's metrics for the test predictions of learners that learners.py also checks."""

from itertools import product
from typing import Any

import numpy as np
from fixtures import Array, blobs, save
from sklearn import metrics
from sklearn.dummy import DummyClassifier
from sklearn.naive_bayes import GaussianNB
from sklearn.tree import DecisionTreeClassifier

Case = dict[str, Any]

TABLES = {"two": blobs(1, [20, 12], 3, 17, rows_each=2), "three": blobs(2, [15, 11, 8], 3, 20, rows_each=2)}
# The stump gives tied probabilities, and the baseline never predicts some class.
LEARNERS: list[tuple[Case, Any]] = [
    ({"use": "gaussian_nb"}, GaussianNB()),
    ({"use": "decision_tree", "max_depth": 1}, DecisionTreeClassifier(max_depth=1, random_state=0)),
    ({"use": "majority"}, DummyClassifier()),
]


def measure(truth: Array, p: Array, positive: int | None, threshold: float, beta: float) -> dict[str, Any]:
    """With no `positive`, a metric about one class is the mean over the classes, each against the rest."""
    predicted = p.argmax(axis=1) if positive is None else np.where(p[:, positive] > threshold, positive, 1 - positive)

    def about(label: int) -> dict[str, float]:
        real, said, score = truth == label, predicted == label, p[:, label]
        return {
            "precision": metrics.precision_score(real, said, zero_division=0),
            "recall": metrics.recall_score(real, said),
            "specificity": metrics.recall_score(~real, ~said),
            "fpr": 1 - metrics.recall_score(~real, ~said),
            "f1": metrics.f1_score(real, said, zero_division=0),
            "f_beta": metrics.fbeta_score(real, said, beta=beta, zero_division=0),
            "roc_auc": metrics.roc_auc_score(real, score),
            "average_precision": metrics.average_precision_score(real, score),
            "brier": metrics.brier_score_loss(real, score),
        }

    each = [about(label) for label in (range(p.shape[1]) if positive is None else [positive])]
    return {name: np.mean([own[name] for own in each]) for name in each[0]} | {
        "accuracy": metrics.accuracy_score(truth, predicted),
        "balanced_accuracy": metrics.balanced_accuracy_score(truth, predicted),
        "f1_macro": metrics.f1_score(truth, predicted, average="macro", zero_division=0),
        "mcc": metrics.matthews_corrcoef(truth, predicted),
    }


def cases(table: str, positive: int | None, settings: list[Case]) -> list[Case]:
    data, found = TABLES[table], []
    for given, (step, model) in product(settings, LEARNERS):
        p = model.fit(data.x[data.train], data.y[data.train]).predict_proba(data.x[data.test])
        truth = np.searchsorted(model.classes_, data.y[data.test])
        if given.get("level") == "subject":
            p, truth = (p[::2] + p[1::2]) / 2, truth[::2]
        found.append(
            {
                "table": table,
                "positive": None if positive is None else model.classes_[positive],
                "steps": [step],
                "evaluate": {"use": "evaluate"} | given,
                "metrics": measure(truth, p, positive, given.get("threshold", 0.5), given.get("beta", 1)),
            }
        )
    return found


SETTINGS: list[Case] = [{}, {"beta": 2}, {"level": "subject", "beta": 0.5}]
two = cases("two", 1, [*SETTINGS, {"threshold": 0.3}]) + cases("two", 0, [{}, {"threshold": 0.7}])
tables = {name: data.csv() for name, data in TABLES.items()}
save("metrics", {"tables": tables, "two_classes": two, "three_classes": cases("three", None, SETTINGS)})
