"""Run under mpirun by the tests: fits uneven shards of the table, of which one is empty."""

import sys

import pytest
from mpi4py import MPI

from package import bcdnet, messy_table

comm = MPI.COMM_WORLD
frame, classes, targets = messy_table()
mine = slice(*[0, 90, 90, len(frame)][comm.rank : comm.rank + 2])
options = {"hidden": [8], "epochs": 3, "precision": "f64", "threads": 1}

classifier = bcdnet.Classifier(comm=comm, **options).fit(frame[mine], classes[mine])
assert list(classifier.classes_) == ["high", "low"]
regressor = bcdnet.Regressor(**options).fit(frame[mine], targets[mine], comm=comm)
assert regressor.summary_["ranks"] == 3
if comm.rank == 1:
    classifier.save(f"{sys.argv[1]}/level.safetensors")
    regressor.save(f"{sys.argv[1]}/signal.safetensors")

with pytest.raises(ValueError, match="rank 2: fit requires y"):
    regressor.fit(frame[mine], None if comm.rank == 2 else targets[mine], comm=comm)
with pytest.raises(ValueError, match="ranks 0 and 2 differ in their columns"):
    regressor.fit(frame[mine].iloc[:, comm.rank // 2 :], targets[mine], comm=comm)
with pytest.raises(ValueError, match="differ in their options"):
    regressor.set_params(seed=comm.rank).fit(frame[mine], targets[mine], comm=comm)
