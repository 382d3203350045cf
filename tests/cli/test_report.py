"""The HTML report, as headless Chromium builds it."""

import json
import re
import shutil
from html.parser import HTMLParser

from harness import blobs, epochs_of, launch, refusal, run, train, write_idx

MARKUP = "<img src=x onerror=\"document.title='ran'\">&amp;"
STUDY = """\
mode,ranks,threads,samples,repeat,epoch_seconds,speedup,efficiency,local_seconds,\
communication_seconds,solve_seconds,bytes_communicated,collectives,peak_rss_bytes,\
planned_epoch_seconds,oversubscribed
strong,1,1,6000,1,8,1,1,7,0,1,2048,4,1048576,8,0
strong,2,1,6000,1,9,0.89,0.44,7,1,1,2048,4,1048576,4.5,0
strong,2,1,6000,2,5,1.6,0.8,3.5,0.5,1,2048,4,1048576,4.5,0
strong,2,1,6000,3,4,2,1,3,0,1,2048,4,1048576,4.5,0
strong,4,1,6000,1,4,2,0.5,2,1,1,2048,4,1048576,3,1
weak,1,1,6000,1,8,1,1,7,0,1,2048,4,1048576,,0
weak,2,1,12000,1,10,1.6,0.8,7,2,1,2048,4,1048576,,0
"""


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.elements = []  # (tag, attributes, pieces of text up to the next tag)
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.elements.append((tag, dict(attrs), []))

    def handle_data(self, data):
        if self.elements:
            self.elements[-1][2].append(data)

    def texts(self, tag):
        return ["".join(text).strip() for name, _, text in self.elements if name == tag]

    def lines(self):
        """The points of each line in each chart."""
        lines = [found["points"].split() for tag, found, _ in self.elements if tag == "polyline"]
        return [[tuple(map(float, point.split(","))) for point in line] for line in lines]


def browse(folder, *sources):
    browser = next(filter(None, map(shutil.which, ("chromium-headless-shell", "chromium"))), None)
    assert browser, "Chromium is not installed"
    file = folder / "page.html"
    run("report", *sources, "--out", file)
    flags = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking"]
    flags += ["--enable-logging=stderr", f"--user-data-dir={folder / 'profile'}", "--dump-dom"]
    result = launch([browser, *flags, file.as_uri()])
    assert result.returncode == 0, result.stderr
    assert "CONSOLE" not in result.stderr  # malformed SVG and blocked requests are logged there
    page = Page(result.stdout)
    for tag, attributes, _ in page.elements:
        assert tag not in ("script", "link", "img")
        assert not {"src", "href"} & attributes.keys()
    assert not re.search(r"\b(nan|inf)\b", result.stdout)
    assert all(0 <= x <= 520 and 0 <= y <= 250 for line in page.lines() for x, y in line)
    return page


def test_one_run(trained, tmp_path):
    folder = shutil.copytree(trained, tmp_path / MARKUP)
    summary = json.loads((folder / "summary.json").read_text())
    summary["confusion"]["labels"][0] = MARKUP
    (folder / "summary.json").write_text(json.dumps(summary))
    page = browse(tmp_path, folder)

    assert page.texts("h1") == [f"Run: {folder}"]
    assert page.texts("th").count(MARKUP) == 2
    assert page.texts("figcaption") == [
        "Confusion matrix (test samples)",
        "Loss by epoch",
        "Accuracy by epoch",
        "How far the weights moved",
        "Time per phase, on rank 0",
        "Imbalance between ranks",
    ]
    facts = dict(zip(page.texts("dt"), page.texts("dd"), strict=True))
    assert facts["test accuracy"] == f"{summary['test_accuracy']:.2%}"
    assert facts["loss"] == "cross-entropy"
    counts = [count for row in summary["confusion"]["counts"] for count in row]
    assert [int(cell or 0) for cell in page.texts("td")] == counts
    epochs = epochs_of(folder)
    drawn = sorted(zip((epoch["train_loss"] for epoch in epochs), page.lines()[0], strict=True))
    heights = [y for _, (_, y) in drawn]
    assert heights == sorted(heights, reverse=True)


def test_train_writes_the_page_for_a_regression(tmp_path):
    samples = blobs(50)[0]
    targets = write_idx(tmp_path / "y", samples.mean(axis=(1, 2)))
    train(write_idx(tmp_path / "x", samples), tmp_path / "run", "--labels", targets, "--epochs", 1)
    page = browse(tmp_path, tmp_path / "run")
    assert page.texts("figcaption")[0].startswith("Predicted against true y")
    assert "Error by epoch" in page.texts("figcaption")
    assert (tmp_path / "run/report.html").read_text() == (tmp_path / "page.html").read_text()


def test_several_runs_one_of_them_unfinished(images, trained, tmp_path):
    other = tmp_path / MARKUP
    train(images, other, "--seed", 4, "--method", "proximal")
    (other / "summary.json").unlink()
    with open(other / "metrics.jsonl", "a") as metrics:
        metrics.write('{"epoch":4,"train_acc')
    page = browse(tmp_path, trained, other)
    assert [len(line) for line in page.lines()] == [5, 3] * 4
    assert {str(other), "unfinished", "seed"} <= set(page.texts("td"))
    assert not {"hidden", "alpha"} & set(page.texts("td"))


def test_scaling_study(tmp_path):
    (tmp_path / "scaling.csv").write_text(STUDY)
    page = browse(tmp_path, tmp_path)
    assert [heading.split()[0] for heading in page.texts("h2")] == ["Strong", "Weak"]
    assert page.texts("td")[11:17] == ["6000", "3", "5", "4.5", "1.60", "80%"]
    ideal, measured, planned = page.lines()[:3]
    assert ideal[0] == measured[0] == planned[0]
    assert ideal[1][1] < planned[1][1] < measured[1][1]
    assert measured[2][1] == ideal[1][1]  # both are a speed-up of 2


def test_damaged_input_is_refused_by_place(trained, tmp_path):
    job = ("report", tmp_path, "--out", tmp_path / "page.html")
    assert "is not a folder with a run" in refusal(*job)
    shutil.copytree(trained, tmp_path, dirs_exist_ok=True)
    (tmp_path / "summary.json").write_text("{}")
    assert "summary.json: damaged" in refusal(*job)
    with open(tmp_path / "metrics.jsonl", "a") as metrics:
        metrics.write("[]\n")
    assert "metrics.jsonl:6: damaged" in refusal(*job)
    (tmp_path / "scaling.csv").write_text(STUDY.replace("0.89", "fast"))
    assert "scaling.csv:3: speedup cannot be 'fast'" in refusal(*job)
    assert not (tmp_path / "page.html").exists()
