"""onnxruntime must reproduce `predict`."""

import json

import numpy as np
import onnxruntime
import pytest

from harness import blobs, predict, run, train
from models import ACTIVATIONS, write_model


def exported(model, onnx, *flags):
    run("export", "--model", model, "--onnx", onnx, *flags)
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    return onnxruntime.InferenceSession(onnx, options, providers=["CPUExecutionProvider"])


def assert_reproduces_predict(session, model, images, output, dtype):
    samples = blobs(61, seed=1)[0].reshape(61, 16).astype(dtype)
    expected = np.array(predict(model, images)[1], float)[:, -3:]
    for batch in (1, 61):
        (values,) = session.run([output], {"input": samples[:batch]})
        np.testing.assert_allclose(values, expected[:batch], rtol=0, atol=1e-4)


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("activation", ACTIVATIONS)
@pytest.mark.parametrize(
    ("task", "loss", "output"),
    [
        ("regression", "squared", "output"),
        ("classification", "hinge", "output"),
        ("classification", "cross-entropy", "probabilities"),
        ("classification", "logistic", "probabilities"),
    ],
)
def test_every_kind_of_network(images, tmp_path, task, loss, output, activation, dtype):
    layout = {"widths": [16, 9, 16, 9, 3], "activations": [activation] * 3}
    layout["skips"] = [[0, 2], [1, 3]]
    names = ["1", "2", "3"]
    model = write_model(tmp_path / "m", names, task=task, loss=loss, dtype=dtype, **layout)
    session = exported(model, tmp_path / "m.onnx")
    assert session.get_outputs()[-1].name == output
    assert_reproduces_predict(session, model, images, output, dtype)


def test_trained_network_with_mixed_activations(images, tmp_path):
    network = ["--hidden", "9,16,9,9,9,9", "--activation", ",".join(ACTIVATIONS), "--skip", "0:2"]
    train(images, tmp_path, *network, "--loss", "cross-entropy")
    session = exported(tmp_path, tmp_path / "m.onnx")
    assert json.loads(session.get_modelmeta().custom_metadata_map["labels"]) == ["3", "5", "9"]
    assert_reproduces_predict(session, tmp_path, images, "probabilities", "f4")
