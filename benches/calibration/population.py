"""Populations of subjects whose features are normal, with a known distance between the classes."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

# The distance between two classes, in standard deviations. The best possible ROC AUC is 0.5, 0.78 and 0.95.
SIGNALS = {"no": 0.0, "moderate": 1.1, "strong": 2.3}
INFORMATIVE_FEATURES = 3
# With several rows a subject, the share of each feature's variance that lies between subjects.
BETWEEN_SUBJECTS = 0.6


@dataclass(frozen=True)
class Sample:
    """One entry, or one line of `features`, for each row of a table."""

    subjects: NDArray[np.int64]
    labels: NDArray[np.int64]
    features: NDArray[np.float64]

    def write(self, path: Path, owner: str) -> None:
        """`owner` names the column of subjects. `age` repeats the first feature, so a confound has a known truth."""
        width = self.features.shape[1]
        names = [owner, "label", *(f"x{column}" for column in range(width)), "age"]
        cells = np.column_stack([self.subjects, self.labels, self.features, self.features[:, 0]])
        formats = ["s%05d", "c%d", *["%.4f"] * (width + 1)]
        np.savetxt(path, cells, fmt=formats, delimiter=",", header=",".join(names), comments="")


@dataclass(frozen=True)
class Population:
    signal: str
    shares: tuple[float, ...] = (0.58, 0.42)
    features: int = 10
    # Each subject has from two rows up to this many, or just one.
    most_rows: int = 1
    # Whether a study recruits a set number from each class, or takes subjects as they come.
    set_counts: bool = True
    # Whether each feature is log-normal, and correlated with its neighbours.
    skewed: bool = False

    def draw(self, subjects: int, random: np.random.Generator) -> Sample:
        labels = self.labels(subjects, random)
        values = random.normal(size=(subjects, self.features))
        owners = np.arange(subjects)
        if self.most_rows > 1:
            owners = np.repeat(owners, random.integers(2, self.most_rows + 1, subjects))
            within = random.normal(size=(len(owners), self.features))
            values = np.sqrt(BETWEEN_SUBJECTS) * values[owners] + np.sqrt(1 - BETWEEN_SUBJECTS) * within
        if self.skewed:
            values = (values + np.roll(values, 1, axis=1)) / np.sqrt(2)
        values += self.centres()[labels[owners]]
        return Sample(owners, labels[owners], np.exp(values) if self.skewed else values)

    def labels(self, subjects: int, random: np.random.Generator) -> NDArray[np.int64]:
        classes = np.arange(len(self.shares))
        if not self.set_counts:
            return random.choice(classes, subjects, p=self.shares)
        edges = np.round(np.cumsum([0, *self.shares]) * subjects).astype(int)
        return random.permutation(np.repeat(classes, np.diff(edges)))

    def centres(self) -> NDArray[np.float64]:
        """Every two classes are equally far apart."""
        distance = SIGNALS[self.signal]
        centres = np.zeros((len(self.shares), self.features))
        if len(self.shares) == 2:
            informative = min(INFORMATIVE_FEATURES, self.features)
            centres[1, :informative] = distance / np.sqrt(informative)
        else:
            np.fill_diagonal(centres, distance / np.sqrt(2))
        return centres
