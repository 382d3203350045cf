"""SciPy's sparse matrices, wherever an array goes."""

import pickle

import numpy as np
import pytest
from scipy import sparse

from package import bcdnet

SMALL = {"hidden": (16,), "threads": 1, "epochs": 10}


def words(width):
    x = sparse.random(2000, width, density=4 / width, format="csr", random_state=0)
    return x, x @ np.random.default_rng(0).normal(size=width)


@pytest.mark.filterwarnings("error:.*ran away")
@pytest.mark.parametrize("width", [20, 300])
def test_a_sparse_matrix_and_its_dense_copy_predict_alike(width):
    x, y = words(width)
    model = pickle.loads(pickle.dumps(bcdnet.Regressor(**SMALL).fit(x, y)))
    expected = model.predict(x.toarray())
    assert np.std(expected - y) < 0.5 * y.std()
    halves = sparse.csr_matrix(
        (np.repeat(x.data / 2, 2), np.repeat(x.indices, 2), 2 * x.indptr), x.shape
    )
    for copy in (x, x.tocsc(), sparse.coo_array(x), halves):
        np.testing.assert_allclose(model.predict(copy), expected, atol=1e-5)
    assert halves.nnz == 2 * x.nnz


def test_a_missing_value_is_zero_and_an_infinite_one_is_refused():
    x, y = words(300)
    model = bcdnet.Regressor(**SMALL).fit(x, y)
    rows = [
        sparse.csr_matrix(([1, value], ([0, 0], [3, 7])), (1, 300)) for value in (0, np.nan, np.inf)
    ]
    assert model.predict(rows[0]) == model.predict(rows[1])
    with pytest.raises(ValueError, match="row 1: column '8' is infinite"):
        model.predict(rows[2])
