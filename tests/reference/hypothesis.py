"""Writes hypothesis.json: the paired tests as SciPy computes them, and the corrections as statsmodels does."""

from typing import Any

import numpy as np
from fixtures import save
from scipy import stats
from statsmodels.stats.multitest import multipletests

random = np.random.default_rng(0)


def friedman(blocks: int, treatments: int, levels: int) -> dict[str, Any]:
    values = random.integers(0, levels, (blocks, treatments)) + np.arange(treatments) * (levels // 6)
    ranks = stats.rankdata(values, axis=1).mean(axis=0)
    return {"blocks": values, "test": list(stats.friedmanchisquare(*values.T)), "ranks": ranks}


def wilcoxon(count: int, flaw: str) -> dict[str, Any]:
    differences = random.permutation(np.arange(1, count + 1)) * random.choice([-1, 1], count, p=[0.3, 0.7])
    if "ties" in flaw:
        differences = np.sign(differences) * (1 + np.abs(differences) // 3)
    if "zero" in flaw:
        differences[0] = 0
    return {"differences": differences, "test": list(stats.wilcoxon(differences))}


def corrected_t(count: int, ratio: float) -> dict[str, Any]:
    differences = random.normal(0.05, 0.08, count).round(3)
    statistic = stats.ttest_1samp(differences, 0).statistic / np.sqrt(1 + count * ratio)
    return {"differences": differences, "ratio": ratio, "test": [statistic, 2 * stats.t.sf(abs(statistic), count - 1)]}


def corrections(count: int) -> dict[str, Any]:
    p = (random.uniform(size=count) ** 4).round(3)
    methods = {"bonferroni": "bonferroni", "holm": "holm", "fdr": "fdr_bh"}
    return {"p": p} | {name: multipletests(p, method=method)[1] for name, method in methods.items()}


# The counts lie on both sides of 13 and of 50, where SciPy changes its method.
COUNTS = [2, 5, 13, 14, 50, 51]
save(
    "hypothesis",
    {
        "friedman": [friedman(*shape) for shape in [(2, 3, 100), (5, 10, 6), (12, 3, 3), (25, 4, 12)]],
        "wilcoxon": [wilcoxon(count, flaw) for count in COUNTS for flaw in ["", "ties", "zero", "ties, zero"]],
        "corrected_t": [corrected_t(*case) for case in [(2, 1.0), (5, 0.25), (30, 1 / 9), (50, 0.02)]],
        "corrections": [corrections(count) for count in [1, 3, 20]],
    },
)
