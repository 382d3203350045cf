"""The peers' optimisers: AdamW, Muon and SOAP."""

from collections.abc import Callable, Iterable

import torch
from torch import Tensor, nn


class Muon:
    """Orthogonalised Nesterov momentum (Jordan et al., 2024) in f32, at AdamW's step size."""

    def __init__(self, weight: Tensor, momentum: float):
        self.weight, self.momentum, self.velocity = weight, momentum, torch.zeros_like(weight)

    def step(self, gradient: Tensor, rate: float) -> None:
        self.velocity.lerp_(gradient, 1 - self.momentum)
        x = gradient.lerp(self.velocity, self.momentum)
        tall = len(x) > x.shape[1]
        x = (x.T if tall else x) / (x.norm() + 1e-30)
        for _ in range(5):
            gram = x @ x.T
            x = torch.addmm(
                x, torch.addmm(gram, gram, gram, beta=-4.775, alpha=2.0315), x, beta=3.4445
            )
        self.weight.sub_(x.T if tall else x, alpha=rate * 0.2 * max(x.shape) ** 0.5)


class Soap:
    """Adam in the eigenbases of the gradient's two Gram matrices (Vyas et al., 2024)."""

    def __init__(self, weight: Tensor, momentum: float):
        self.weight, self.momentum, self.steps = weight, momentum, 0
        self.mean, self.square = torch.zeros_like(weight), torch.zeros_like(weight)
        self.grams = [torch.zeros(size, size) for size in weight.shape]
        self.bases = [torch.eye(size) for size in weight.shape]

    def step(self, gradient: Tensor, rate: float) -> None:
        memory = 0.95
        for gram, g in zip(self.grams, (gradient, gradient.T), strict=True):
            gram.addmm_(g, g.T, beta=memory, alpha=1 - memory)
        if self.steps % 10 == 0:
            self.refresh_bases()
        self.steps += 1
        left, right = self.bases
        self.mean.lerp_(gradient, 1 - self.momentum)
        self.square.lerp_((left.T @ gradient @ right).square(), 1 - memory)
        direction = (left.T @ self.mean @ right) / (self.square.sqrt() + 1e-12)
        unbias = (1 - memory**self.steps) ** 0.5 / (1 - self.momentum**self.steps)
        self.weight.addmm_(left @ direction, right.T, alpha=-rate * unbias)

    def refresh_bases(self) -> None:
        for side, gram in enumerate(self.grams):
            if self.steps == 0:
                self.bases[side] = torch.linalg.eigh(gram.double())[1].flip(1).float()
                continue
            image = gram @ self.bases[side]
            order = (self.bases[side] * image).sum(0).argsort(descending=True)
            self.square = self.square.index_select(side, order)
            self.bases[side] = torch.linalg.qr(image[:, order] / (gram.trace() + 1e-30))[0]


def stepper(
    name: str, network: nn.Sequential, momentum: float, decay: float = 0
) -> Callable[[float], None]:
    """A function that takes one step at a given rate. AdamW moves what the others do not."""
    weights = [p for p in network.parameters() if p.ndim == 2 and min(p.shape) > 1]
    special: Iterable[Muon | Soap] = ()
    if name == "muon":
        special = [Muon(w, momentum) for w in weights if w is not network[-1].weight]
    if name == "soap":
        special = [Soap(w, momentum) for w in weights]
    rest = [p for p in network.parameters() if all(p is not rule.weight for rule in special)]
    adam = torch.optim.AdamW(
        rest, betas=(momentum, 0.99), eps=1e-12, weight_decay=decay, fused=True
    )

    @torch.no_grad()
    def step(rate: float) -> None:
        adam.param_groups[0]["lr"] = rate
        adam.step()
        for rule in special:
            assert rule.weight.grad is not None
            if decay:
                rule.weight.mul_(1 - rate * decay)
            rule.step(rule.weight.grad, rate)
        network.zero_grad()

    return step
