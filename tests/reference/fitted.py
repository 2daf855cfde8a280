"""Writes fitted.json: the columns that selectors keep, and the probabilities that follow imputers and scalers."""

import warnings
from itertools import product
from typing import Any

import numpy as np
from fixtures import Array, blobs, save
from sklearn.feature_selection import SelectKBest, VarianceThreshold, chi2, f_classif
from sklearn.impute import SimpleImputer
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler, StandardScaler

Case = dict[str, Any]

warnings.filterwarnings("ignore", "Skipping features|invalid value|All-NaN slice")
random = np.random.default_rng(0)
TABLES = {"two": blobs(1, [17, 10], 19, 4), "three": blobs(2, [12, 9, 6], 19, 3), "gaps": blobs(3, [14, 9, 7], 6, 9)}
gaps = TABLES["gaps"]
gaps.x[random.uniform(size=gaps.x.shape) < 0.2] = np.nan
gaps.x[gaps.train, 1] = np.nan
gaps.x[gaps.train, 4] = 0.1


def uncorrelated(x: Array, threshold: float) -> list[int]:
    correlations = np.abs(np.corrcoef(x.T))
    kept: list[int] = []
    for column in np.argsort(-x.var(axis=0)):
        if np.all(correlations[column, kept] <= threshold):
            kept.append(column)
    return sorted(kept)


def selectors(table: str) -> list[Case]:
    data = TABLES[table]
    x, y = data.x[data.train], data.y[data.train]
    kept: list[tuple[Case, Any]] = [
        ({"use": "variance_threshold", "threshold": 100}, VarianceThreshold(100).fit(x).get_support(indices=True))
    ]
    for threshold in [0.25, 0.4]:
        kept.append(({"use": "correlation_filter", "threshold": threshold}, uncorrelated(x, threshold)))
    scores = [("anova", f_classif, x), ("chi2", chi2, MinMaxScaler().fit_transform(x))]
    for (score, function, values), k in product(scores, [1, 4, 8, 13]):
        best = SelectKBest(function, k=k).fit(values, y).get_support(indices=True)
        kept.append(({"use": "select_k_best", "score": score, "k": k}, best))
    return [{"table": table, "steps": [step], "kept": [f"x{column}" for column in columns]} for step, columns in kept]


def scalers() -> list[Case]:
    """Smoothing adds one variance to every column, so naive Bayes answers differently under each scaling."""
    median = ({"use": "impute"}, SimpleImputer(strategy="median"))
    mean = ({"use": "impute", "by": "mean"}, SimpleImputer(strategy="mean"))
    standard, unit = ({"use": "standardize"}, StandardScaler()), ({"use": "min_max"}, MinMaxScaler())
    chains: list[list[tuple[Any, Any]]] = [[median], [mean], [median, standard], [mean, unit]]
    chains += [[standard, median], [unit, median]]
    cases = []
    for chain, balanced in product(chains, [False, True]):
        model = make_pipeline(*(theirs for _, theirs in chain), GaussianNB(var_smoothing=0.5))
        model.fit(gaps.x[gaps.train], gaps.y[gaps.train], gaussiannb__sample_weight=gaps.weights(balanced))
        steps = [{"use": "class_weights"}] * balanced + [ours for ours, _ in chain]
        steps.append({"use": "gaussian_nb", "var_smoothing": 0.5})
        cases.append({"table": "gaps", "steps": steps, "probabilities": model.predict_proba(gaps.x[gaps.test])})
    return cases


tables = {name: data.csv() for name, data in TABLES.items()}
save("fitted", {"tables": tables, "selectors": selectors("two") + selectors("three"), "scalers": scalers()})
