"""Writes network.json: PyTorch's outputs, gradients and AdamW steps for a small network, in double precision."""

from dataclasses import asdict
from typing import Any

import torch
from fixtures import save
from torch_network import Network, Sizes, Tensor

# Odd lengths, and more rows than go through the network together.
SIZES = Sizes(channels=2, filters=(4, 6, 8), kernel=7, groups=2, hidden=5, attention=4, dense=6)
ROWS, LENGTH = 11, 45
SETTINGS = {"positive_weight": 5.0, "learning_rate": 0.01, "weight_decay": 0.1, "steps": 6}


def flat(tensors: list[Tensor]) -> list[Any]:
    """foldwise keeps every tensor with its axes in the opposite order."""
    return [tensor.detach().numpy().T.ravel().round(8) for tensor in tensors]


def main() -> None:
    torch.manual_seed(0)
    torch.set_default_dtype(torch.float64)
    network = Network(SIZES, 0, 0)
    parameters = network.parameters()
    # Away from the start, where gains are 1, shifts are 0 and attention is nearly even.
    for parameter in parameters:
        parameter.data = (parameter.data + 0.4 * torch.randn_like(parameter)).round(decimals=3)
    rows, labels = torch.randn(ROWS, SIZES.channels, LENGTH).round(decimals=2), torch.arange(ROWS) % 3 == 0

    def loss() -> Tensor:
        return network.loss(rows, labels.double(), SETTINGS["positive_weight"])

    logits, attention = network.forward(rows)
    content = {
        **SETTINGS,
        "sizes": asdict(SIZES),
        "weights": flat(parameters),
        "signals": flat(list(rows)),
        "labels": labels.tolist(),
        "logits": flat(list(logits[:, None])),
        "attention": flat(list(attention)),
        "loss": loss().item(),
        "gradients": flat(list(torch.autograd.grad(loss(), parameters))),
    }
    optimizer = torch.optim.AdamW(parameters, SETTINGS["learning_rate"], weight_decay=SETTINGS["weight_decay"])
    norms = [network.step(optimizer, loss()) for _ in range(int(SETTINGS["steps"]))]
    assert min(norms) < 1 < max(norms), f"clipping must be met both ways: {norms}"
    save("network", {**content, "trained": flat(parameters)})


if __name__ == "__main__":
    main()
