"""SciPy's tests and scikit-learn's PCA on the subject means of small tables, for the step `explore`."""

from typing import Any

import numpy as np
import pandas as pd
from fixtures import Array, save
from scipy import stats
from sklearn.decomposition import PCA
from sklearn.preprocessing import StandardScaler


def tests(values: Array, labels: Array) -> dict[str, float]:
    known = ~np.isnan(values)
    groups = [values[known & (labels == label)] for label in np.unique(labels)]
    found = dict.fromkeys(["shapiro_p", "t_p", "mann_whitney_p", "cohens_d"], np.nan)
    if len(np.unique(values[known])) < 2:
        return found
    found["shapiro_p"] = stats.shapiro(values[known]).pvalue
    if len(groups) > 2:
        return found | {"mann_whitney_p": stats.kruskal(*groups).pvalue}
    a, b = groups
    pooled = np.sqrt((len(a) * a.var() + len(b) * b.var()) / (len(a) + len(b) - 2))
    return found | {
        "t_p": stats.ttest_ind(b, a, equal_var=False).pvalue,
        "mann_whitney_p": stats.mannwhitneyu(b, a).pvalue,
        "cohens_d": (b.mean() - a.mean()) / pooled,
    }


def case(seed: int, counts: list[int], columns: int, rows_each: int = 1) -> dict[str, Any]:
    """Beside `columns` normal features there is a skewed, a tied, a gappy, a constant and an empty one."""
    random = np.random.default_rng(seed)
    classes = np.repeat(np.arange(len(counts)), counts).repeat(rows_each)
    size = len(classes)
    features = {f"x{column}": random.normal(0.4 * column * classes, 1 + column) for column in range(columns)}
    features["skewed"] = random.lognormal(classes, 1)
    features["tied"] = random.permutation(np.arange(size) % 2) + classes
    features["gappy"] = np.where(np.arange(size) % 7 == 3, np.nan, random.normal(size=size))
    features["constant"] = np.full(size, 2.5)
    features["empty"] = np.full(size, np.nan)
    who = {"subject": [f"s{row // rows_each:03}" for row in range(size)], "label": np.array(list("abc"))[classes]}
    table = pd.DataFrame(who | features).round(4)

    means = table.groupby(["subject", "label"]).mean()
    labels = means.index.get_level_values("label").to_numpy()
    found = pd.DataFrame([tests(means[name].to_numpy(), labels) for name in features])
    p = found["mann_whitney_p"].dropna()
    found["p_bonferroni"] = (p * len(p)).clip(upper=1)
    found["p_fdr"] = pd.Series(stats.false_discovery_control(p), p.index)
    scaled = np.nan_to_num(StandardScaler().fit_transform(means.drop(columns=["constant", "empty"])))
    pca = PCA(2, svd_solver="full").fit(scaled)
    return {
        "csv": table.to_csv(index=False),
        "features": list(features),
        "tests": found.to_dict("list"),
        "shares": pca.explained_variance_ratio_,
        "points": pca.transform(scaled)[:12],
    }


save(
    "explore",
    [
        case(1, [2, 2], 2),
        case(2, [3, 2], 3),
        case(3, [6, 5], 14),
        case(4, [40, 8], 3),
        case(5, [9, 9], 3, rows_each=2),
        case(6, [90, 60], 2),
        case(7, [7, 12, 9], 3),
    ],
)
