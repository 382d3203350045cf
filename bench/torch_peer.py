"""The backprop peer: fused AdamW, warm-up then linear decay, label smoothing 0.1.

Reads one trial a line as JSON on stdin and answers each with a line of JSON, so that a search loads
the data and warms PyTorch up once. With RANK and WORLD_SIZE set it is one process of a DDP job.
"""

import argparse
import json
import os
import resource
import sys
import time
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import torch
import torch.distributed as dist
from torch import Tensor, nn

from images import standardised_splits


@dataclass(frozen=True)
class Trial:
    hidden: list[int]
    epochs: int
    batch: int  # over all processes
    rate: float
    seed: int = 0
    bf16: bool = False
    input_rank: int = 0  # train on this many principal components, as bcdnet can


def make_network(widths: list[int]) -> nn.Module:
    layers: list[nn.Module] = []
    for inputs, outputs in pairwise(widths):
        layers += [nn.Linear(inputs, outputs), nn.ReLU(inplace=True)]
    return nn.Sequential(*layers[:-1])


def fit(network: nn.Module, x: Tensor, y: Tensor, trial: Trial, processes: int) -> int:
    """Returns the number of steps."""
    batch = trial.batch // processes
    steps = trial.epochs * -(-len(x) // batch)
    optimiser = torch.optim.AdamW(network.parameters(), trial.rate, fused=True)
    step = 0
    for _ in range(trial.epochs):
        for rows in torch.randperm(len(x)).split(batch):
            pace = min((step + 1) / (0.05 * steps), 1 - step / steps)
            optimiser.param_groups[0]["lr"] = trial.rate * pace
            with torch.autocast("cpu", torch.bfloat16, enabled=trial.bf16):
                logits = network(x.index_select(0, rows))
            nn.functional.cross_entropy(logits.float(), y[rows], label_smoothing=0.1).backward()
            optimiser.step()
            optimiser.zero_grad()
            step += 1
    return steps


def run(
    trial: Trial, train: list[Tensor], scored: list[Tensor], processes: int
) -> dict[str, float]:
    (x, y), (scored_x, scored_y) = train, scored
    torch.manual_seed(trial.seed)
    network = make_network([trial.input_rank or x.shape[1], *trial.hidden, int(y.max()) + 1])
    wrapped = network
    if processes > 1:
        wrapped = nn.parallel.DistributedDataParallel(network, gradient_as_bucket_view=True)
        dist.barrier()
    start = time.perf_counter()
    if trial.input_rank:
        basis = torch.svd_lowrank(x[:8000], trial.input_rank, niter=1)[2].contiguous()
        if processes > 1:
            dist.broadcast(basis, 0)
        x = x @ basis
    steps = fit(wrapped, x, y, trial, processes)
    seconds = time.perf_counter() - start
    with torch.no_grad():
        logits = network(scored_x @ basis if trial.input_rank else scored_x)
    gradient_bytes = 4 * sum(parameter.numel() for parameter in network.parameters())
    return {
        "accuracy": int((logits.argmax(1) == scored_y).sum()) / len(scored_y),
        "seconds": seconds,
        # The gradients of these networks fit one DDP bucket, so a step is one allreduce.
        "collectives": steps if processes > 1 else 0,
        "bytes_communicated": steps * gradient_bytes if processes > 1 else 0,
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
        run(replace(trial, epochs=1), warm_up, [tensor[:8] for tensor in held], processes)
        result = run(trial, shard, held, processes)
        print(json.dumps({**result, "kernel": f"PyTorch {torch.__version__}"}), flush=True)
    if processes > 1:
        dist.destroy_process_group()


if __name__ == "__main__":
    main()
