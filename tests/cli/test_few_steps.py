"""What a step sends, and the defaults that make steps few."""

import json

import numpy as np
import pytest

from harness import ROOT, run, tensors, train


def settings_of(folder):
    lines = (folder / "config.ini").read_text().splitlines()
    return dict(line.split(" = ") for line in lines if " = " in line)


@pytest.mark.parametrize(
    ("at_once", "solve", "each"), [("no", "root", 5), ("yes", "root", 2), ("yes", "replicated", 1)]
)
def test_collectives_of_a_step(at_once, solve, each, images, tmp_path):
    options = ("--block-size", 40, "--one-collective", at_once, "--solve", solve)
    train(images, tmp_path, *options, ranks=2)
    *_, before, last = map(json.loads, (tmp_path / "metrics.jsonl").read_text().splitlines())
    assert last["collectives"] - before["collectives"] == 5 * each + 1  # one ends the epoch


def test_the_config_for_few_steps_takes_thirty_collectives_at_most(tmp_path):
    job = ("--config", ROOT / "configs/few-steps-mnist.ini", "--synthetic", "60000,80,10")
    run("train", *job, "--hidden", "16,16", "--out", tmp_path, ranks=3)
    assert json.loads((tmp_path / "summary.json").read_text())["collectives"] <= 30


@pytest.mark.parametrize(("directions", "rank"), [(20, "256"), (1024, "0")])
def test_images_get_a_subspace_only_if_it_holds_their_variance(directions, rank, tmp_path):
    random = np.random.default_rng(0)
    causes = random.standard_normal((10_000, directions), np.float32)
    x = causes @ np.linalg.qr(random.standard_normal((1024, directions)))[0].T.astype(np.float32)
    np.savez(tmp_path / "set.npz", x=x.reshape(-1, 32, 32), y=causes[:, :3].argmax(1))
    summary = train(tmp_path / "set.npz", tmp_path / "run", "--hidden", 16, ranks=2)
    assert settings_of(tmp_path / "run")["input-rank"] == rank
    assert summary["train_accuracy"] > 0.85


def test_the_default_block_grows_with_the_data():
    def block(samples):
        job = ("--synthetic", f"{samples},8,2", "--preset", "table", "--hidden", 8)
        return int(run("plan", *job).stdout.split("block size ")[1].split(",")[0])

    assert block(10**8) // 10 == block(10**7) > 9 * block(10**6)


def test_f32_keeps_the_means_of_a_long_block(tmp_path):
    x = np.random.default_rng(0).standard_normal((1_000_000, 2), np.float32)
    x[::2] = 1  # equal terms all round the same way
    np.savez(tmp_path / "long.npz", x=x, y=np.sin(x[:, 0]) + x[:, 1] / 2)
    options = (
        "--block-size",
        "all",
        "--hidden",
        "3,3",
        "--activation",
        "hard-sigmoid",
        "--epochs",
        1,
    )
    for precision in ("f32", "f64"):
        train(
            tmp_path / "long.npz",
            tmp_path / precision,
            *options,
            "--threads",
            1,
            "--precision",
            precision,
        )
    single, double = (
        tensors(tmp_path / precision)["layers.3.bias"] for precision in ("f32", "f64")
    )
    assert single == pytest.approx(double, abs=1e-3)
