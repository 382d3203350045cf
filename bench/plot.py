"""Draws docs/time-to-accuracy.svg from bench/results/images.json."""

import json

import matplotlib.pyplot as plt

from trainers import ROOT

TITLES = {"mnist": "MNIST", "fashion": "Fashion-MNIST", "cifar10": "CIFAR-10 (JPEG)"}


def main() -> None:
    results = json.loads((ROOT / "bench/results/images.json").read_text())
    plt.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "bcdnet", "font.size": 9})
    figure, panels = plt.subplots(
        1, len(TITLES), figsize=(8.5, 1.4), sharey=True, layout="constrained"
    )
    for panel, (task, title) in zip(panels, TITLES.items(), strict=True):
        race = results[task]
        seconds = [
            side["seconds_to_target"] for side in (race["bcdnet"], race["peers"][race["best_peer"]])
        ]
        bars = panel.barh(
            ["bcdnet", "best of Muon and AdamW"], seconds, color=["#0072b2", "#d55e00"]
        )
        panel.bar_label(bars, fmt="%.1f", padding=2)
        panel.set(title=f"{title} to {100 * race['target']:.1f}%", xlabel="seconds on two cores")
        panel.margins(x=0.18)
        panel.spines[["top", "right"]].set_visible(False)
    panels[0].invert_yaxis()
    figure.savefig(ROOT / "docs/time-to-accuracy.svg", metadata={"Date": None, "Creator": None})


if __name__ == "__main__":
    main()
