"""The scripts' package set-up, against stand-ins for the package tools."""

import pytest

from harness import ROOT, launch

STAND_INS = """
is_installed() { [[ " $MISSING " != *" $1 "* ]]; }
is_available() { [[ $1 != libdnnl-dev ]]; }
may_install() { $ALLOWED; }
apt-get() { false; }
apt_get() { echo "apt-get $*" >&2; }
"""


def install(missing, allowed):
    script = f'set -euo pipefail; source "$0"; {STAND_INS} install_packages build data'
    variables = [f"MISSING={missing}", f"ALLOWED={allowed}"]
    return launch(["env", *variables, "bash", "-c", script, ROOT / "launch/lib/setup.sh"])


def test_only_what_is_missing_and_available_is_installed():
    result = install("cmake libdnnl-dev libhdf5-dev shellcheck", "true")
    assert result.returncode == 0
    assert result.stderr.endswith("--no-install-recommends cmake libhdf5-dev\n")
    assert install("", "true").stderr == ""


@pytest.mark.parametrize("missing", ["cmake libhdf5-dev", "libhdf5-dev"])
def test_without_the_right_to_install_it_lists_what_is_missing_and_goes_on(missing):
    result = install(missing, "false")
    assert result.returncode == 0
    assert result.stderr.endswith(f" {missing}\n")
    assert "apt-get update" not in result.stderr
