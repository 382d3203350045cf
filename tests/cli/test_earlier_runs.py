"""What --overwrite and --resume do with the run that a folder holds."""

import json
import resource
import shutil
import subprocess

import pytest

from harness import ENVIRONMENT, ROOT, command, run

DATA = ROOT / "tests/fixtures/release-2/table.csv"
SMALL = ("--hidden", 4, "--ramps", 0, "--threads", 1)
FIRST = (*SMALL, "--epochs", 3, "--seed", 3)
NETWORKS = pytest.mark.parametrize("members", [1, 3])


def train(out, *options, data=DATA, **how):
    return run("train", "--data", data, "--out", out, *options, **how).stderr


def files_in(folder):
    return {path.name: path.is_file() and path.read_bytes() for path in folder.iterdir()}


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("first")
    train(folder, *FIRST)
    return folder


@pytest.fixture
def out(first_run, tmp_path):
    return shutil.copytree(first_run, tmp_path / "run")


@NETWORKS
def test_a_killed_replacement_loses_nothing(out, members):
    before = files_in(out)
    endless = ("--epochs", 10**8, "--patience", 0, "--tolerance", 0, "--ensemble", members)
    words = command("train", "--data", DATA, "--out", out, *SMALL, *endless, "--overwrite")
    with subprocess.Popen(words, stderr=subprocess.PIPE, text=True, env=ENVIRONMENT) as job:
        began = any(line.startswith("epoch") for line in job.stderr)
        job.kill()
    assert began
    assert (out / "model.safetensors").read_bytes() == before["model.safetensors"]
    assert files_in(out / "replaced-run-1") == before
    train(out, *FIRST, "--overwrite")
    assert files_in(out).keys() == before.keys()


@NETWORKS
@pytest.mark.parametrize("leave", ["--overwrite", "--resume"])
def test_a_failed_replacement_puts_the_earlier_run_back(out, members, leave):
    def fill_the_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (8000, 8000))

    before = files_in(out)
    larger = ("--hidden", 400, "--epochs", 2, "--ramps", 0, "--ensemble", members, "--threads", 1)
    log = train(out, *larger, leave, status=1, preexec_fn=fill_the_disk)
    assert "the earlier run is back" in log
    assert files_in(out) == before


def test_the_earlier_run_and_its_checkpoints_outlast_an_interruption(tmp_path):
    train(tmp_path, *FIRST, "--ensemble", 2, "--checkpoint-every", 1)
    before, member = files_in(tmp_path), files_in(tmp_path / "member-2")
    train(tmp_path, *FIRST, "--overwrite", "--time-limit", 1e-6, status=75)
    assert files_in(tmp_path / "replaced-run-1") == before
    assert files_in(tmp_path / "replaced-run-1/member-2") == member
    train(tmp_path, *FIRST, "--resume")
    assert not [path for path in tmp_path.iterdir() if path.is_dir()]


def test_a_linked_model_is_not_written_through(out, tmp_path):
    elsewhere = (out / "model.safetensors").rename(tmp_path / "deployed")
    (out / "model.safetensors").symlink_to(elsewhere)
    model = elsewhere.read_bytes()
    train(out, *SMALL, "--epochs", 1, "--overwrite")
    assert elsewhere.read_bytes() == model != (out / "model.safetensors").read_bytes()


def test_the_same_job_has_nothing_to_do(out, tmp_path):
    before = files_in(out)
    moved = shutil.copy(DATA, tmp_path / "moved.csv")
    assert "nothing to do" in train(out, *FIRST, "--resume", data=moved, ranks=3)
    assert "nothing to do" in train(out, "--config", out / "config.ini", "--resume")
    assert files_in(out) == before


@pytest.mark.parametrize(
    ("options", "edit", "reason"),
    [
        ((*SMALL, "--epochs", 4, "--seed", 3), None, "--epochs 3, not 4"),
        ((*SMALL, "--epochs", 3), None, "--seed 3, not 0"),
        ((*FIRST, "--precision", "f64"), None, "--precision f32, not f64"),
        ((*FIRST, "--test", DATA), None, "other data"),
        (FIRST, ("high", "low"), "other data"),
        (FIRST, ("town", "city"), "other data"),
    ],
)
def test_another_job_moves_the_finished_one_aside(out, tmp_path, options, edit, reason):
    before = files_in(out)
    data = tmp_path / "data.csv"
    data.write_text(DATA.read_text().replace(*edit, 1) if edit else DATA.read_text())
    log = train(out, *options, "--resume", data=data)
    assert reason in log
    assert f"moved the earlier run to {out}/earlier-run-1\n" in log
    assert files_in(out / "earlier-run-1") == before
    assert "nothing to do" in train(out, *options, "--resume", data=data)


@pytest.mark.parametrize("name", ["summary.json", "model.safetensors", "metrics.jsonl"])
def test_a_damaged_run_is_not_taken_for_finished(out, name):
    (out / name).write_bytes((out / name).read_bytes()[:-40])
    before = files_in(out)
    assert name in train(out, *FIRST, "--resume", ranks=2)
    assert files_in(out / "earlier-run-1") == before


@pytest.mark.parametrize(("hidden", "verdict"), [("256,256", "nothing to do"), ("5,4", "afresh")])
def test_release_2s_default_network_is_no_other_setting(hidden, verdict, tmp_path):
    stored = DATA.parent
    case = json.loads((stored / "cases.json").read_text())["table"]
    out = shutil.copytree(stored / "table/finished", tmp_path / "run")
    config = (out / "config.ini").read_text()
    (out / "config.ini").write_text(config.replace("hidden = 5,4", f"hidden = {hidden}"))
    options = case["options"].replace("--hidden 5,4", "").split()
    job = ("--data", stored / case["data"], *options, "--out", out, "--resume")
    assert verdict in run("train", *job).stderr
