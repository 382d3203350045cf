"""The backprop peers on images: warm-up, linear decay, label smoothing, and our own tricks.

Reads one trial a line as JSON on stdin and answers each with a line of JSON, so that a search loads
the data and warms PyTorch up once. With RANK and WORLD_SIZE set it is one process of a job, which
trains by DDP, or by local SGD if the trial has `rounds`.
"""

import argparse
import copy
import json
import os
import resource
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import torch
import torch.distributed as dist
from torch import Tensor, nn
from torch.nn.utils import parameters_to_vector

from images import standardised_splits
from optimisers import stepper
from thinned_network import Thinned


@dataclass(frozen=True)
class Trial:
    hidden: list[int]
    epochs: float
    batch: int  # DDP: over all processes
    rate: float
    optimiser: str = "adamw"
    momentum: float = 0.9
    decay: float = 0.01
    noise: float = 0
    input_rank: int = 0
    threshold: float = 0
    seed: int = 0
    bf16: bool = False
    compiled: bool = False
    rounds: int = 0  # local SGD: how often the workers average their weights
    workers: int = 1  # local SGD: how many this process plays, one after another


def make_network(widths: list[int]) -> nn.Sequential:
    layers: list[nn.Module] = []
    for inputs, outputs in pairwise(widths):
        layers += [nn.Linear(inputs, outputs), nn.ReLU(inplace=True)]
    return nn.Sequential(*layers[:-1])


def as_trained(network: nn.Sequential, trial: Trial) -> nn.Module:
    return Thinned(network, trial.threshold) if trial.threshold else network


def loss_of(network: nn.Module, x: Tensor, y: Tensor, bf16: bool) -> Tensor:
    with torch.autocast("cpu", torch.bfloat16, enabled=bf16):
        logits = network(x)
    return nn.functional.cross_entropy(logits.float(), y, label_smoothing=0.1)


def steps_of(
    network: nn.Sequential, forward: nn.Module, x: Tensor, y: Tensor, trial: Trial, steps: int
) -> Iterator[None]:
    """Takes a step each time that it is advanced."""
    step = stepper(trial.optimiser, network, trial.momentum, trial.decay)
    loss: Callable[..., Tensor] = torch.compile(loss_of) if trial.compiled else loss_of
    order = torch.cat([torch.randperm(len(x)) for _ in range(steps * trial.batch // len(x) + 1)])
    size = trial.batch * x.shape[1]
    noise = trial.noise * torch.randn(2 * size)  # windows of one pool cost less than fresh draws
    for k, offset in enumerate(torch.randint(size, (steps,)).tolist()):
        rows = order[k * trial.batch : (k + 1) * trial.batch]
        inputs = x.index_select(0, rows)
        if trial.noise:
            inputs += noise[offset : offset + size].view_as(inputs)
        loss(forward, inputs, y[rows], trial.bf16).backward()
        step(trial.rate * min((k + 1) / (0.05 * steps), 1 - k / steps))
        yield


def fit_locally(network: nn.Sequential, x: Tensor, y: Tensor, trial: Trial) -> None:
    count = trial.workers
    networks = [network, *(copy.deepcopy(network) for _ in range(count - 1))]
    steps = max(int(trial.epochs * len(x) / count / trial.batch), trial.rounds)
    workers = [
        steps_of(own, as_trained(own, trial), x[i::count], y[i::count], trial, steps)
        for i, own in enumerate(networks)
    ]
    for first, last in pairwise(steps * r // trial.rounds for r in range(trial.rounds + 1)):
        for worker in workers:
            for _ in range(first, last):
                next(worker)
        with torch.no_grad():
            mean = torch.stack([parameters_to_vector(n.parameters()) for n in networks]).mean(0)
            if dist.is_initialized():
                dist.all_reduce(mean)
                mean /= dist.get_world_size()
            for own in networks:
                parts = mean.split([p.numel() for p in own.parameters()])
                for parameter, part in zip(own.parameters(), parts, strict=True):
                    parameter.copy_(part.view_as(parameter))


def run(
    trial: Trial, train: list[Tensor], scored: list[Tensor], processes: int
) -> dict[str, float]:
    (x, y), (scored_x, scored_y) = train, scored
    torch.manual_seed(trial.seed)
    network = make_network([trial.input_rank or x.shape[1], *trial.hidden, int(y.max()) + 1])
    forward = as_trained(network, trial)
    if processes > 1 and not trial.rounds:
        forward = nn.parallel.DistributedDataParallel(forward, gradient_as_bucket_view=True)
    if processes > 1:
        dist.barrier()
    start = time.perf_counter()
    if trial.input_rank:
        basis = torch.svd_lowrank(x[:8000], trial.input_rank, niter=1)[2].contiguous()
        if processes > 1:
            dist.broadcast(basis, 0)
        x = x @ basis
    if trial.rounds:
        fit_locally(network, x, y, trial)
        sums = trial.rounds
    else:
        share = replace(trial, batch=trial.batch // processes)
        steps = round(trial.epochs * len(x) / share.batch)
        # The gradients of these networks fit one DDP bucket, so a step is one allreduce.
        sums = sum(1 for _ in steps_of(network, forward, x, y, share, steps)) * (processes > 1)
    seconds = time.perf_counter() - start
    with torch.no_grad():
        logits = network(scored_x @ basis if trial.input_rank else scored_x)
    return {
        "accuracy": int((logits.argmax(1) == scored_y).sum()) / len(scored_y),
        "seconds": seconds,
        "collectives": sums + (sums > 0 and trial.input_rank > 0),
        "bytes_communicated": sums * 4 * sum(p.numel() for p in network.parameters()),
        "peak_rss_bytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--validate", action="store_true", help="score held-out training samples")
    arguments = parser.parse_args()
    torch.set_flush_denormal(True)  # the moments of dead units would otherwise slow AdamW down
    torch.set_num_threads(arguments.threads)
    rank, processes = int(os.environ.get("RANK", 0)), int(os.environ.get("WORLD_SIZE", 1))
    if processes > 1:
        dist.init_process_group("gloo")
    train, scored = standardised_splits(arguments.data, arguments.validate)
    shard = [torch.from_numpy(array[rank::processes]).contiguous() for array in train]
    held = [torch.from_numpy(array) for array in scored]
    for line in sys.stdin:
        trial = Trial(**json.loads(line))
        warm_up = [tensor[: 2 * max(trial.batch, trial.input_rank)] for tensor in shard]
        brief = replace(trial, epochs=1, workers=1, rounds=min(trial.rounds, 1))
        run(brief, warm_up, [tensor[:8] for tensor in held], processes)
        result = run(trial, shard, held, processes)
        print(json.dumps({**result, "kernel": f"PyTorch {torch.__version__}"}), flush=True)
    if processes > 1:
        dist.destroy_process_group()


if __name__ == "__main__":
    main()
