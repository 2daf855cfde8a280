"""A training step of the network in PyTorch."""

import sys
from collections.abc import Callable
from pathlib import Path

import torch

sys.path.append(str(Path(__file__).resolve().parent.parent / "tests" / "reference"))
from torch_network import Network, Sizes  # noqa: E402


def trainer(threads: int, steps: int) -> tuple[Callable[[], None], int]:
    """What takes `steps` steps on a batch of 32 × 2 × 1440, and the number of weights."""
    torch.set_num_threads(threads)
    network = Network(Sizes(), 0.1, 0.35)
    optimizer = torch.optim.AdamW(network.parameters(), 3e-4, weight_decay=1e-3, fused=True)
    rows, labels = torch.randn(32, 2, 1440), (torch.arange(32) % 2).float()

    def train() -> None:
        for _ in range(steps):
            network.step(optimizer, network.loss(rows, labels, 1.0))

    train()
    return train, sum(parameter.numel() for parameter in network.parameters())
