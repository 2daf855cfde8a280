"""What the scripts for fitted steps, learners, metrics and tests share."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.utils.class_weight import compute_sample_weight

Array = NDArray[Any]


def plain(value: Any) -> Any:
    """`value` in JSON's types, with 12 significant digits and `None` for a missing number."""
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return None if np.isnan(value) else float(f"{value:.12g}")
    return value


def save(topic: str, content: Any) -> None:
    text = json.dumps(plain(content), separators=(",", ":"))
    (Path(__file__).parent / f"{topic}.json").write_text(text + "\n")


@dataclass
class Data:
    """A table with a fixed test part."""

    x: Array
    y: Array
    test: Array
    subjects: Array

    @property
    def train(self) -> Array:
        return ~self.test

    def weights(self, balanced: bool) -> Array | None:
        return compute_sample_weight("balanced", self.y[self.train]) if balanced else None

    def csv(self) -> str:
        lines = [",".join(["subject", "label", "part"] + [f"x{column}" for column in range(self.x.shape[1])])]
        for subject, label, test, row in zip(self.subjects, self.y, self.test, self.x, strict=True):
            cells = ["" if np.isnan(value) else repr(float(value)) for value in row]
            lines.append(",".join([f"s{subject:03}", label, "test" if test else "train", *cells]))
        return "\n".join(lines) + "\n"


def blobs(seed: int, counts: list[int], columns: int, test: int, rows_each: int = 1) -> Data:
    """Overlapping classes a, b, ... of `counts` training subjects and `test` more, on columns of unlike scales.

    The values are multiples of 1/16, which scikit-learn's trees can hold in single precision without loss.
    """
    random = np.random.default_rng(seed)
    classes = np.concatenate([np.repeat(np.arange(len(counts)), counts), np.arange(test) % len(counts)])
    order = random.permutation(len(classes)).repeat(rows_each)
    centres = random.normal(0, 0.6, (len(counts), columns))
    x = (centres[classes[order]] + random.normal(size=(len(order), columns))) * random.uniform(2, 20, columns)
    labels = np.array(list("abcdefgh"))[classes[order]]
    return Data((x * 16).round() / 16, labels, order >= sum(counts), np.arange(len(order)) // rows_each)
