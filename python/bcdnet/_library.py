"""Loads the compiled module, and says what to install if the system lacks one of its libraries."""

import importlib
import re
from typing import Any

DEBIAN_PACKAGES = {
    "libmpi": "openmpi-bin",
    "libmpich": "mpich",
    "libopenblas": "libopenblas0-openmp",
    "liblapacke": "liblapacke",
    "libdnnl": "libdnnl-dev",
    "libfmt": "libfmt-dev",
    "libgomp": "libgomp1",
    "libhdf5_serial": "libhdf5-dev",
    "libmatio": "libmatio-dev",
    "libnetcdf": "libnetcdf-dev",
    "libonnx_proto": "libonnx-dev",
    "libprotobuf": "libprotobuf-dev",
    "libutf8proc": "libutf8proc-dev",
    "libzip": "libzip-dev",
}


def import_core() -> Any:
    try:
        return importlib.import_module("bcdnet._core")
    except ImportError as error:
        missing = re.match(r"(lib\w+)\.so[.\d]*(?=: cannot open)", str(error))
        if missing is None or missing[1] not in DEBIAN_PACKAGES:
            raise
        raise ImportError(
            f"bcdnet needs {missing[0]}. On Debian or Ubuntu: apt-get install "
            f"{DEBIAN_PACKAGES[missing[1]]}. On a cluster, load the module that provides it."
        ) from None


core = import_core()
