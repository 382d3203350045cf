"""A failure on one rank, or in one group, ends the whole job."""

import itertools
import os
from concurrent.futures import ThreadPoolExecutor

from harness import BUILD, ENVIRONMENT, only_error, run

# On three ranks, 0 and 1 train the first member together, and 2 trains the second.
JOB = ("train", "--synthetic", "60,4,2", "--hidden", 3, "--epochs", 2, "--ensemble", 2)


def failing(rank, call):
    return ENVIRONMENT | {
        "LD_PRELOAD": f"{BUILD}/tests/libfailing_rank.so:{os.environ.get('LD_PRELOAD', '')}",
        "FAILING_RANK": str(rank),
        "FAILING_CALL": str(call),
        "BCDNET_CHECK_COLLECTIVES": "0",
    }


def attempt(job, folder, rank, call):
    out = ("--out", folder / f"{rank}-{call}", "--threads", 1)
    return run(*job, *out, ranks=3, env=failing(rank, call), status=int(call > 0), timeout=120)


def assert_each_ends_the_job(job, folder, faults):
    with ThreadPoolExecutor(5) as pool:
        for result in pool.map(lambda fault: attempt(job, folder, *fault), faults):
            assert "an MPI call failed" in only_error(result)


def test_a_rank_that_fails_with_requests_open_ends_the_job(tmp_path):
    """The layers are so wide that each one's sums leave on their own."""
    job = ("train", "--synthetic", "60,4,2", "--preset", "emulator", "--loss", "squared")
    job += ("--hidden", "300,300,300", "--epochs", 1, "--solve", "distributed")
    calls = attempt(job, tmp_path, 1, 0).stdout.split()
    later = [n + 2 for n, pair in enumerate(itertools.pairwise(calls)) if pair == ("3*", "3*")]
    assert_each_ends_the_job(job, tmp_path, [(1, later[len(later) // 2]), (2, later[-1])])


def test_a_rank_that_fails_alone_at_any_stage_of_an_ensemble_ends_the_job(tmp_path):
    """BCDNET_EVERY_CALL=1 fails each call in turn."""
    sizes = [size.rstrip("*") for size in attempt(JOB, tmp_path, 1, 0).stdout.split()]
    sizes.pop()  # the program's, as it concludes
    stages = [
        [call for call, _ in calls]
        for _, calls in itertools.groupby(enumerate(sizes, 1), lambda call: call[1])
    ]
    # Loading, pilots and dealing; a member; gathering, cross-validation and saving.
    assert [sizes[calls[0] - 1] for calls in stages] == ["3", "2", "3"]
    before, member, after = stages
    faults = [(1, before[len(before) // 2]), (1, before[-1])]
    faults += [(1, member[0]), (0, member[len(member) // 2]), (1, member[-3]), (1, member[-1])]
    faults += [(1, after[0]), (0, after[len(after) // 2]), (1, after[-1])]
    if os.environ.get("BCDNET_EVERY_CALL"):
        faults = [(1, call) for calls in stages for call in calls]
    assert_each_ends_the_job(JOB, tmp_path, faults)


def test_a_group_that_fails_together_tells_the_others(tmp_path):
    (tmp_path / "member-1").write_text("in the way")
    result = run(*JOB, "--out", tmp_path, "--threads", 1, ranks=3, status=1)
    assert "member-1" in only_error(result)
    assert "MPI_ABORT" not in result.stderr.upper()
