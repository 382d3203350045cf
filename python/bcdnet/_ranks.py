"""What a fit needs of an mpi4py communicator."""

from collections.abc import Callable
from typing import Any, TypeVar

from ._library import core

Result = TypeVar("Result")


def handle_of(comm: Any) -> int | None:
    if comm is None:
        return None
    from mpi4py import MPI

    theirs, ours = (text.strip("\0\n ") for text in (MPI.Get_library_version(), core.mpi_library()))
    if theirs != ours:
        raise RuntimeError(
            f"mpi4py uses {theirs.splitlines()[0]}, but bcdnet uses {ours.splitlines()[0]}; "
            "build both with the same MPI"
        )
    if not isinstance(comm, MPI.Intracomm) or comm == MPI.COMM_NULL:
        raise ValueError("comm must be an intracommunicator of mpi4py")
    return int(comm.py2f())


def agreed(comm: Any, work: Callable[[], Result]) -> Result:
    """Runs `work`. If it fails on any rank, it raises on all, so that none is left waiting."""
    if comm is None:
        return work()
    failure = None
    try:
        result = work()
    except Exception as error:
        failure = f"rank {comm.rank}: {error}"
    if failures := [text for text in comm.allgather(failure) if text is not None]:
        raise ValueError(failures[0])
    return result


def from_all(comm: Any, value: Result) -> list[Result]:
    return [value] if comm is None else list(comm.allgather(value))
