"""The peers' form of --shift-threshold: a backward pass on a sample of each batch."""

from typing import Any

import torch
from torch import Tensor, nn


class ThinnedPass(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, threshold: float, x: Tensor, *parameters: Tensor) -> Tensor:
        ctx.threshold, ctx.weights, ctx.levels = threshold, parameters[::2], []
        for weight, bias in zip(ctx.weights, parameters[1::2], strict=True):
            ctx.levels.append(x.relu_() if ctx.levels else x)
            x = nn.functional.linear(x, weight, bias)
        return x

    @staticmethod
    def backward(ctx: Any, *slopes: Tensor) -> tuple[Tensor | None, ...]:
        (shift,) = slopes  # each sample's residual, over the size of the batch
        chance = (shift.norm(dim=1) * (len(shift) / ctx.threshold)).clamp_(max=1)
        rows = (torch.rand(len(shift)) < chance).nonzero()[:, 0]
        shift = (shift / chance[:, None]).index_select(0, rows)
        gradients: list[Tensor] = []
        for layer in reversed(range(len(ctx.weights))):
            inputs = ctx.levels[layer].index_select(0, rows)
            gradients[:0] = shift.T @ inputs, shift.sum(0)
            if layer > 0:
                shift = torch.ops.aten.threshold_backward(shift @ ctx.weights[layer], inputs, 0)
        return None, None, *gradients


class Thinned(nn.Module):
    """Wraps linear layers that have ReLUs between them."""

    def __init__(self, network: nn.Sequential, threshold: float):
        super().__init__()
        self.network, self.threshold = network, threshold

    def forward(self, x: Tensor) -> Tensor:
        logits: Tensor = ThinnedPass.apply(self.threshold, x, *self.network.parameters())
        return logits
