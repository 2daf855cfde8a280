"""XGBoost as a foldwise learner. `params` are XGBoost's own, and `rounds` is the number of trees for each class."""

import csv
import json
import sys
from pathlib import Path

import numpy as np
import xgboost


def rows(path: Path) -> list[list[str]]:
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.reader(file))[1:]


def main() -> None:
    folder = Path(sys.argv[-1])
    given = json.loads((folder / "params.json").read_text(encoding="utf-8"))
    classes, params, train = given["classes"], given["params"], rows(folder / "train.csv")
    labels, numbers = [classes.index(row[0]) for row in train], np.array([row[1:] for row in train], float)
    rounds = params.pop("rounds", 100)
    # foldwise runs fits side by side, so each takes one thread.
    fixed = {"objective": "multi:softprob", "num_class": len(classes), "seed": given["seed"], "nthread": 1}
    model = xgboost.train(fixed | params, xgboost.DMatrix(numbers[:, 1:], labels, weight=numbers[:, 0]), rounds)
    answers = model.predict(xgboost.DMatrix(np.array(rows(folder / "test.csv"), float)))
    with (folder / "probabilities.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([classes, *answers.tolist()])


if __name__ == "__main__":
    main()
