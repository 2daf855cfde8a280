"""The network of `cnn_lstm` in PyTorch, for the reference values and for the benchmark."""

from dataclasses import dataclass
from typing import Any

import torch
from torch import nn

Tensor = Any


@dataclass
class Sizes:
    channels: int = 2
    filters: tuple[int, ...] = (32, 64, 128)
    kernel: int = 7
    groups: int = 8
    hidden: int = 96
    attention: int = 64
    dense: int = 64


class Network:
    def __init__(self, sizes: Sizes, conv_dropout: float, dropout: float) -> None:
        blocks = []
        for inputs, filters in zip((sizes.channels, *sizes.filters), sizes.filters, strict=False):
            blocks += [nn.Conv1d(inputs, filters, sizes.kernel, padding=sizes.kernel // 2, bias=False)]
            blocks += [nn.GroupNorm(sizes.groups, filters), nn.GELU(), nn.Dropout(conv_dropout), nn.MaxPool1d(2)]
        self.blocks = nn.Sequential(*blocks)
        self.lstm = nn.LSTM(sizes.filters[-1], sizes.hidden, batch_first=True, bidirectional=True)
        width = 2 * sizes.hidden
        self.score = nn.Sequential(nn.Linear(width, sizes.attention), nn.Tanh(), nn.Linear(sizes.attention, 1))
        hidden = [nn.Dropout(dropout), nn.Linear(width, sizes.dense), nn.GELU()]
        self.head = nn.Sequential(*hidden, nn.Dropout(dropout / 2), nn.Linear(sizes.dense, 1))

    def parameters(self) -> list[Tensor]:
        """In the order of foldwise's tensors."""
        names = ["weight_ih_l0", "bias_ih_l0", "weight_hh_l0", "bias_hh_l0"]
        lstm = [getattr(self.lstm, name + way) for way in ("", "_reverse") for name in names]
        return [*self.blocks.parameters(), *lstm, *self.score.parameters(), *self.head.parameters()]

    def forward(self, rows: Tensor) -> tuple[Tensor, Tensor]:
        """The logits and the attention, for rows shaped (row, channel, time)."""
        states, _ = self.lstm(self.blocks(rows).transpose(1, 2))
        attention = self.score(states).softmax(dim=1)
        return self.head((attention * states).sum(dim=1))[:, 0], attention[:, :, 0]

    def loss(self, rows: Tensor, labels: Tensor, positive_weight: float) -> Tensor:
        logits, _ = self.forward(rows)
        weight = torch.tensor(positive_weight, dtype=rows.dtype)
        return nn.functional.binary_cross_entropy_with_logits(logits, labels, pos_weight=weight)

    def step(self, optimizer: Any, loss: Tensor) -> float:
        """Gives the gradient's norm before clipping."""
        optimizer.zero_grad()
        loss.backward()
        norm = nn.utils.clip_grad_norm_(self.parameters(), 1.0)
        optimizer.step()
        return float(norm)
