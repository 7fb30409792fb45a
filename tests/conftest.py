import os
from pathlib import Path

import pytest

from tsunami_ldt.runtime.launch import THREAD_VARIABLES

os.environ.update(dict.fromkeys(THREAD_VARIABLES, "1"))


def pytest_configure(config):
    config.addinivalue_line("markers", "dolfinx: needs DOLFINx, SLEPc and MPI")


def pytest_runtest_setup(item):
    from tsunami_ldt.waves.solver import has_dolfinx

    if item.get_closest_marker("dolfinx") and not has_dolfinx():
        if os.environ.get("REQUIRE_DOLFINX"):
            pytest.fail("DOLFINx is required on this machine, but it is not installed")
        pytest.skip("DOLFINx is not installed")


@pytest.fixture(scope="session")
def public_data():
    """The folder of public data sets beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public data sets are not beside this checkout")
    return folder
