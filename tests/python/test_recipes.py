"""The recipes of docs/emulators.md, as they are written."""

import re

import numpy as np
import pytest

from harness import ROOT, run
from package import bcdnet

pytestmark = pytest.mark.filterwarnings("ignore:outside the training range")


def test_the_recipes_find_the_indices_and_the_doubtful_places(tmp_path, monkeypatch, capsys):
    page = (ROOT / "docs/emulators.md").read_text()
    writing, indices, next_runs = re.findall(r"```python\n(.*?)```", page, re.S)
    monkeypatch.chdir(tmp_path)
    exec(writing, {})
    run(*re.search(r"build/bcdnet (train .*)", page)[1].split(), "--epochs", 25, "--threads", 1)

    exec(indices, {})
    printed = [line.split()[1:] for line in capsys.readouterr().out.splitlines()]
    v, a = np.meshgrid(np.linspace(2, 29, 500), np.linspace(0.15, 1.35, 500), indexing="ij")
    truths = v**2 * np.sin(2 * a), v * np.sin(a)
    exact = [[y.var(axis).mean() / y.var() for axis in (0, 1)] for y in truths]
    np.testing.assert_allclose(np.array(printed, float), exact, atol=0.02)

    exec(next_runs, {})
    chosen = np.loadtxt(capsys.readouterr().out.splitlines())
    model, known = bcdnet.load("runs/throws"), np.load("throws.npz")
    doubt_of_new, doubt_of_known = (
        (model.predict(x, return_std=True)[1] / known["y"].std(0)).max(1)
        for x in (chosen, known["x"])
    )
    assert len(np.unique(chosen, axis=0)) == 5
    assert doubt_of_new.min() > np.median(doubt_of_known)
