"""Writes linear.json: scikit-learn's answers for logistic regression, SVMs and nearest neighbours."""

from itertools import combinations, product
from typing import Any

import numpy as np
from fixtures import Array, Data, blobs, save
from scipy.optimize import minimize
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsClassifier
from sklearn.svm import SVC

Case = dict[str, Any]

TABLES = {
    "two": blobs(1, [47, 25], 5, 8),
    "three": blobs(2, [33, 24, 13], 5, 8),
    # Separable, and with enough unknowns for L-BFGS.
    "wide": blobs(3, [9, 7, 5], 70, 4),
    "unscaled": blobs(4, [30, 20], 4, 8),
}
TABLES["unscaled"].x = TABLES["unscaled"].x * [1 / 1024, 1, 1024, 0] + [0, 1000, 0, 7]
for name in ["two", "three"]:
    TABLES[name].x = TABLES[name].x / 8


def case(table: str, balanced: bool, step: Case, probabilities: Array) -> Case:
    steps = [{"use": "class_weights"}] * balanced + [step]
    return {"table": table, "steps": steps, "probabilities": probabilities}


def logistic(table: str, balanced: bool, c: float) -> Case:
    data = TABLES[table]
    # Centring changes only the intercept, and lets scikit-learn converge.
    x = data.x - data.x[data.train].mean(axis=0)
    model = LogisticRegression(C=c, solver="newton-cholesky", tol=1e-10, max_iter=1000)
    model.fit(x[data.train], data.y[data.train], sample_weight=data.weights(balanced))
    return case(table, balanced, {"use": "logistic", "c": c}, model.predict_proba(x[data.test]))


def knn(table: str, balanced: bool, k: int) -> Case:
    data = TABLES[table]
    model = KNeighborsClassifier(k).fit(data.x[data.train], data.y[data.train])
    return case(table, balanced, {"use": "knn", "k": k}, model.predict_proba(data.x[data.test]))


def machine(data: Data, weights: str | dict[str, float] | None, given: Case) -> Any:
    model = SVC(
        C=given["c"],
        kernel=given.get("kernel", "rbf"),
        gamma=given.get("gamma", "scale"),
        class_weight=weights,
        tol=1e-10,
        decision_function_shape="ovo",
    )
    return model.fit(data.x[data.train], data.y[data.train])


def decisions(model: Any, x: Array) -> Array:
    """A column for each pair, positive for its first class."""
    values = np.asarray(model.decision_function(x))
    return -values[:, None] if values.ndim == 1 else values


def platt(values: Array, first: Array, weights: Array) -> Array:
    targets = np.where(first, 1 - 1 / (first.sum() + 2), 1 / ((~first).sum() + 2))

    def loss(line: Array) -> float:
        z = line[0] * values + line[1]
        return float(weights @ (np.logaddexp(0, z) - targets * z))

    return np.asarray(minimize(loss, [1.0, 0.0], method="BFGS", jac="3-point", tol=1e-8).x)


def svm(table: str, balanced: bool, given: Case) -> Case:
    """The probabilities that the manual defines, from the decision values of `SVC`."""
    data = TABLES[table]
    model = machine(data, "balanced" if balanced else None, given)
    labels = np.searchsorted(model.classes_, data.y[data.train])
    train, test = decisions(model, data.x[data.train]), decisions(model, data.x[data.test])
    against = np.ones((len(test), len(model.classes_)))
    for pair, (a, b) in enumerate(combinations(range(len(model.classes_)), 2)):
        own = np.isin(labels, [a, b])
        slope, intercept = platt(train[own, pair], labels[own] == a, model.class_weight_[labels[own]])
        against[:, a] += np.exp(-slope * test[:, pair] - intercept)
        against[:, b] += np.exp(slope * test[:, pair] + intercept)
    return case(table, balanced, {"use": "svm"} | given, 1 / against / (1 / against).sum(axis=1, keepdims=True))


def machines(data: Data) -> Case:
    """Balanced weights can put every row at its bound, and then rounding picks among equally good intercepts."""
    cases = []
    uneven = {label: weight for label, weight in zip("abc", [0.7, 1.5, 2.3], strict=True) if label in data.y}
    for weights, c, gamma in product([None, uneven], [0.1, 3], [None, 0.2]):
        model = machine(data, weights, {"c": c} | ({"gamma": gamma} if gamma else {"kernel": "linear"}))
        values = decisions(model, data.x[data.test]).ravel()
        cases.append({"weights": model.class_weight_, "c": c, "gamma": gamma, "decisions": values})
    labels = np.unique(data.y[data.train], return_inverse=True)[1]
    return {"train": data.x[data.train], "labels": labels, "test": data.x[data.test], "cases": cases}


SETTINGS: list[Case] = [{"c": 1}, {"c": 5, "gamma": "auto"}, {"c": 1, "gamma": 0.03}, {"c": 1, "kernel": "linear"}]
save(
    "linear",
    {
        "tables": {name: data.csv() for name, data in TABLES.items()},
        "logistic": [logistic(*each) for each in product(TABLES, [False, True], [0.05, 1, 100])],
        "knn": [knn(*each) for each in product(["two", "three", "wide"], [False, True], [1, 5, 12])],
        "svm": [svm(*each) for each in product(["two", "three"], [False, True], SETTINGS)],
        "machines": [machines(TABLES[name]) for name in ["two", "three"]],
    },
)
