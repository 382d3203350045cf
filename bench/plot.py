"""Draws docs/time-to-accuracy.svg from bench/results.json."""

import json

import matplotlib.pyplot as plt

from trainers import ROOT

TITLES = {"mnist": "MNIST", "fashion": "Fashion-MNIST", "cifar10": "CIFAR-10 (JPEG)"}
BARS = {
    "bcdnet": ("bcdnet", "#0072b2"),
    "bcdnet_on_all_inputs": ("bcdnet, all inputs", "#8fc1e3"),
    "pytorch": ("PyTorch", "#d55e00"),
    "pytorch_in_subspace": ("PyTorch after PCA", "#f0b48a"),
}


def main() -> None:
    results = json.loads((ROOT / "bench/results.json").read_text())
    plt.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "bcdnet", "font.size": 9})
    figure, panels = plt.subplots(
        1, len(TITLES), figsize=(8.5, 1.9), sharey=True, layout="constrained"
    )
    for panel, (task, title) in zip(panels, TITLES.items(), strict=True):
        for row, (name, (_, colour)) in enumerate(BARS.items()):
            if seconds := results[task].get(name, {}).get("seconds"):
                panel.bar_label(panel.barh(row, seconds, color=colour), fmt="%.1f", padding=2)
        panel.set(
            title=f"{title} to {100 * results[task]['target']:.1f}%", xlabel="seconds on two cores"
        )
        panel.margins(x=0.18)
        panel.spines[["top", "right"]].set_visible(False)
    panels[0].set_yticks(range(len(BARS)), [label for label, _ in BARS.values()])
    panels[0].invert_yaxis()
    figure.savefig(ROOT / "docs/time-to-accuracy.svg", metadata={"Date": None, "Creator": None})


if __name__ == "__main__":
    main()
