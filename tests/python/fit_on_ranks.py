"""Run under mpirun by the tests: fits uneven shards of the table, of which one is empty."""

import sys

import numpy as np
import pytest
from mpi4py import MPI

from grids import climate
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

x = np.random.default_rng(0).normal(size=(len(frame), 2))
y, slopes = np.sin(x).sum(1), np.cos(x)
joint = bcdnet.Regressor(**options, method="joint")
together = joint.fit(x[mine], y[mine], derivatives=slopes[mine], comm=comm).predict(x)
np.testing.assert_allclose(together, joint.fit(x, y, derivatives=slopes).predict(x), atol=1e-7)

who, plain = np.arange(len(x)) % 17, bcdnet.Regressor(**options)
together = plain.fit(x[mine], y[mine], groups=who[mine], comm=comm).predict(x)
np.testing.assert_allclose(together, plain.fit(x, y, groups=who).predict(x), atol=1e-7)
together = plain.fit(x[mine], y[mine], eval_set=(x[mine], -y[mine]), comm=comm).predict(x)
np.testing.assert_allclose(together, plain.fit(x, y, eval_set=(x, -y)).predict(x), atol=1e-7)

with pytest.raises(ValueError, match="rank 2: fit requires y"):
    regressor.fit(frame[mine], None if comm.rank == 2 else targets[mine], comm=comm)
with pytest.raises(ValueError, match="ranks 0 and 2 differ in their columns"):
    regressor.fit(frame[mine].iloc[:, comm.rank // 2 :], targets[mine], comm=comm)
with pytest.raises(ValueError, match="differ in their options"):
    regressor.set_params(seed=comm.rank).fit(frame[mine], targets[mine], comm=comm)

inputs, outputs = climate(0, columns=len(frame))
inputs, outputs, own = inputs.drop_vars("lat"), outputs.rain, {"ncol": mine}
turned = inputs.isel(own).isel(lev=slice(None, None, -1 if comm.rank == 2 else 1))
gridded = bcdnet.Regressor(**options, sample_dims="ncol")
together = gridded.fit(turned, outputs.isel(own), comm=comm).predict(inputs)
np.testing.assert_allclose(together, gridded.fit(inputs, outputs).predict(inputs), atol=1e-7)
