"""The command line, config files, and the pages made from the option table."""

import re
import shlex

import pytest

from harness import BUILD, ROOT, assert_same_model, launch, refusal, run, train


def settings_of(folder):
    lines = (folder / "config.ini").read_text().splitlines()
    return dict(line.split(" = ", 1) for line in lines if line and not line.startswith("#"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--epoch 3", "--epoch is not an option of train; did you mean --epochs?"),
        ("--block_size 3", "did you mean --block-size?"),
        ("--model m", "--model is not an option of train"),
        ("-e 3", "unknown option -e"),
        ("--epochs 3x", "--epochs cannot be '3x'"),
        ("--epochs 2.5", "expected a whole number"),
        ("--epochs 4294967297", "out of range"),
        ("--epochs -1", "--epochs is -1"),
        ("--seed -1", "0 or more"),
        ("--l2 nan", "finite"),
        ("--l2 1e999", "out of range"),
        ("--l2 0,001", "commas separate"),
        ("--hidden 1,024", "commas separate"),
        ("--hidden 8,,8", "empty item"),
        ("--hidden 8 8", "unexpected argument '8'"),
        ("--skip 1", "like 0:2"),
        ("--activation elu", "one of relu, hard-tanh, hard-sigmoid, tanh, gelu, silu"),
        ("--block-size 0", "1 or more"),
        ("--memory 3X", "like 300M"),
        ("--class-weight 3", "LABEL=WEIGHT"),
        ("--class-weight 3=1,3=2", "twice"),
        ("--seed 1 --seed 2", "--seed is given twice"),
        ("--test --overwrite", "--test needs a value"),
        ("--test ''", "--test needs a value"),
        ("--test-labels y", "needs --test"),
        ("--epochs", "--epochs"),
        ("--method proximal --activation gelu", "project onto an interval"),
        ("--method proximal --preset emulator", "needs --method anchored"),
        ("--ensemble 0", "--ensemble is 0"),
        ("--ensemble 3 --validation 0.1", "each member holds out its own fold"),
        ("--ensemble 900", "needs more than these 200 samples"),
        ("--alpha 1", "--alpha belongs to --method proximal"),
        ("--method proximal --radius 1", "--radius belongs to --method anchored"),
        ("--method proximal --block-size 10", "--block-size belongs to --method anchored"),
    ],
)
def test_bad_option_is_refused_before_anything_is_written(images, tmp_path, arguments, message):
    out = tmp_path / "run"
    assert message in refusal("train", "--data", images, "--out", out, *shlex.split(arguments))
    assert not out.exists()


def test_missing_parts_are_named():
    assert "no command" in refusal()
    assert "unknown command 'trian'" in refusal("trian")
    assert "--out is missing" in refusal("train", "--data", "x")
    assert "a path is missing" in refusal("inspect")


CONFIG = "# comment\ndata = {}\n\n; another\nhidden = 6, 5\nepochs = 2  # at most\nseed=7\n"


@pytest.mark.parametrize(
    "encode",
    [
        lambda text: text.encode(),
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: text.encode("cp1252"),
        lambda text: b"# stray \xe9\n" + text.encode(),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: ("[train]\n" + text.replace("\n", " \t\n").rstrip()).encode(),
    ],
)
def test_config_is_read_however_it_was_saved(images, tmp_path, encode):
    data = tmp_path / "données#1"
    data.symlink_to(images)
    (tmp_path / "job.ini").write_bytes(encode(CONFIG.format(data)))
    run("train", "--config", tmp_path / "job.ini", "--out", tmp_path / "run", "--seed", 8)
    settings = settings_of(tmp_path / "run")
    assert settings["data"] == f'"{data}"'
    assert (settings["hidden"], settings["epochs"], settings["seed"]) == ("6,5", "2", "8")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("seed = 1\nepoch = 2", "job.ini:2: epoch is not an option"),
        ("seed = 1\r\n\r\nseed = 2", "job.ini:3: seed is given twice"),
        ("seed: 1", "job.ini:1: expected 'name = value'"),
        ("[network]", "job.ini:1: expected"),
        ("epochs =", "job.ini:1: epochs needs a value"),
        ("test = a #2", "put the value in quotes"),
        ('test = "a', "not closed"),
        ('test = "a" b', "follows the closing quote"),
        ("config = other.ini", "only be given on the command line"),
        ("gamma = 1", "job.ini:1: gamma belongs to --method proximal"),
        ("seed = \0", "not a text file"),
    ],
)
def test_bad_config_is_refused_by_line(tmp_path, text, message):
    (tmp_path / "job.ini").write_text(text)
    assert message in refusal("train", "--config", "job.ini", cwd=tmp_path)


@pytest.mark.parametrize(
    ("options", "own", "foreign"),
    [
        ("--class-weight 3=2,9=0.5 --validation 0.2 --memory 1.5G", "radius", "alpha"),
        ("--hidden none --block-size all --loss hinge", "radius", "alpha"),
        ("--method proximal --block-size all --hidden 8,8 --skip 1:2", "alpha", "radius"),
    ],
)
def test_config_of_a_run_reruns_it_from_elsewhere(images, tmp_path, options, own, foreign):
    name = 'it\'s "a" #set ; '
    (tmp_path / name).symlink_to(images)
    run("train", "--data", name, "--out", "first", "--epochs", 2, *options.split(), cwd=tmp_path)
    first, second = tmp_path / "first", tmp_path / "second"
    run("train", "--config", first / "config.ini", "--out", second, cwd="/")

    for file in ("model.safetensors", "config.ini"):
        assert (first / file).read_bytes() == (second / file).read_bytes()
    settings = settings_of(first)
    assert own in settings
    assert foreign not in settings
    left_open = {name for name, value in settings.items() if value == "auto"}
    assert left_open - {"format", "header", "decimal", "date-order", "memory"} == {
        "threads",
        "backend",
    }


def test_names_with_commas_and_marks_survive_a_rerun(tmp_path):
    rows = [f'{i % 7},{i % 5},"{"a,b" if i % 7 > 3 else "c=d"}",{i}' for i in range(40)]
    (tmp_path / "table.csv").write_text("\n".join(['x,y,"kind, #1",back\\slash', *rows]))
    names = ["--label", r"kind\, #1", "--ignore", r"back\\slash", "--categorical", "y"]
    names += ["--class-weight", r"a\,b=2, c=d=0.5"]
    first, second = tmp_path / "first", tmp_path / "second"
    assert train(tmp_path / "table.csv", first, *names)["widths"] == [1 + 5, 8, 2]
    assert settings_of(first)["class-weight"] == r"a\,b=2,c=d=0.5"
    run("train", "--config", first / "config.ini", "--out", second)
    assert_same_model(first, second, tolerance=0)


def test_config_reaches_all_ranks(images, tmp_path):
    (tmp_path / "job.ini").write_text("hidden = 5\nepochs = 1\n")
    summary = train(images, tmp_path / "run", "--config", tmp_path / "job.ini", ranks=3)
    assert summary["widths"] == [16, 5, 3]


def test_options_page_matches_the_table():
    fresh = (BUILD / "manual/options.md").read_text()
    assert (ROOT / "docs/options.md").read_text() == fresh, "build the target update_options_page"


def test_man_page_has_what_help_has():
    page = launch(["groff", "-man", "-Tascii", "-ww", "-P-cbou", BUILD / "manual/bcdnet.1"])
    assert page.stderr == ""
    names = re.findall(r"^  ([a-z]+) ", run("--help").stdout, re.MULTILINE)
    assert "train" in names
    for name in names:
        options = re.findall(r"^  (--\S+)", run(name, "--help").stdout, re.MULTILINE)
        assert options
        assert all(option in page.stdout for option in options)


@pytest.mark.parametrize(
    ("words", "offers"),
    [
        ("tr", ["train"]),
        ("train --hid", ["--hidden"]),
        ("train --activation hard", ["hard-tanh", "hard-sigmoid"]),
        ("train --block-size a", ["auto", "all"]),
        ("train --overwrite --ep", ["--epochs"]),
        ("train --data ''", []),
        ("predict --ep", []),
        ("report ''", []),
        ("report a --o", ["--out"]),
    ],
)
def test_bash_completion(words, offers):
    script = f"""source "$0"; COMP_WORDS=(bcdnet {words}); COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1))
                 _bcdnet; echo "${{COMPREPLY[@]}}" """
    result = launch(["bash", "-c", script, BUILD / "manual/bcdnet.bash"])
    assert (result.stdout.split(), result.stderr) == (offers, "")
