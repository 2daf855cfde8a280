"""What the scripts for fitted steps, learners, metrics and tests share."""

import json
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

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
