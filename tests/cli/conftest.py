import pytest

pytest.register_assert_rewrite("harness")

import harness  # noqa: E402


@pytest.fixture(scope="session")
def images(tmp_path_factory):
    """A small data set in the MNIST layout. Do not change it."""
    return harness.write_image_folder(tmp_path_factory.mktemp("images"))


@pytest.fixture(scope="session")
def trained(images, tmp_path_factory):
    """A finished run on `images`. Do not change it."""
    folder = tmp_path_factory.mktemp("trained")
    harness.train(images, folder, "--loss", "cross-entropy", "--epochs", 5, ranks=2)
    return folder
