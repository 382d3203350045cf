"""AdamW, Muon and SOAP in PyTorch, on bcdnet's network and with its final fit of the head."""

import time
from dataclasses import dataclass

import torch
from torch import Tensor, nn

from optimisers import stepper
from simulations import draw, relative_error

SAMPLES = 1_000_000


@dataclass(frozen=True)
class Trial:
    rate: float
    batch: int
    momentum: float


@torch.no_grad()
def fit_head(network: nn.Sequential, x: Tensor, y: Tensor) -> None:
    head = network[-1]
    gram = torch.zeros(head.in_features + 1, head.in_features + 1, dtype=torch.float64)
    cross = torch.zeros(len(gram), head.out_features, dtype=torch.float64)
    for inputs, targets in zip(x.split(2000), y.split(2000), strict=True):
        top = network[:-1](inputs)
        a = nn.functional.pad(top, (0, 1), value=1).double()
        gram += a.T @ a
        cross += a.T @ (targets - head(top)).double()
    change = torch.linalg.solve(gram + 1e-10 * gram.diag().mean() * torch.eye(len(gram)), cross)
    head.weight += change[:-1].T
    head.bias += change[-1]


def run(name: str, trial: Trial, task: str, split: str, seed: int) -> dict[str, float]:
    """The error on `split` after a million samples, and the seconds that training took."""
    torch.manual_seed(seed)
    torch.set_flush_denormal(True)
    (inputs, targets), (scored_inputs, scored_targets) = draw(task, "train"), draw(task, split)
    x, scored = (
        torch.tensor((a - inputs.mean(0)) / inputs.std(0)).float() for a in (inputs, scored_inputs)
    )
    y = torch.tensor((targets - targets.mean(0)) / targets.std(0)).float()
    network = nn.Sequential()
    for width in (x.shape[1], 128, 128):
        network.extend(nn.Sequential(nn.Linear(width, 128), nn.GELU()))
    network.append(nn.Linear(128, y.shape[1]))
    step = stepper(name, network, trial.momentum)

    start = time.perf_counter()
    batches = torch.cat([torch.randperm(len(x)) for _ in range(SAMPLES // len(x))]).split(
        trial.batch
    )
    for k, rows in enumerate(batches):
        nn.functional.mse_loss(network(x[rows]), y[rows]).backward()
        step(trial.rate * min((k + 1) / (0.03 * len(batches)), 1 - k / len(batches)))
    fit_head(network, x, y)
    seconds = time.perf_counter() - start
    predicted = network(scored).detach().numpy() * targets.std(0) + targets.mean(0)
    return {"error": relative_error(predicted, scored_targets), "seconds": seconds}
