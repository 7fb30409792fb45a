"""The programs and scenarios in the docs of dc67682 mean what they meant. The numbers are from that code."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest

import tsunami_ldt as ldt
from tsunami_ldt.scenario.loading import BUNDLED

DOCUMENTED = Path(__file__).parent / "documented"


def test_the_programs():
    readme, scenario, own_model, one_by_one = re.findall(
        r"```python\n(.*?)```", (DOCUMENTED / "programs.txt").read_text(), re.DOTALL
    )
    names = {}
    for program, probability in ((readme, 9.82e-3), (scenario, 6.95e-11), (own_model, 9.82e-3)):
        exec(program, names)
        assert names["result"].trusted
        assert names["result"].probability == pytest.approx(probability, rel=0.15, abs=0)
    exec(one_by_one, names)
    assert names["point"].beta == pytest.approx(3, rel=1e-4)
    assert np.exp(names["sorm"]) == pytest.approx(names["plain"].at(3.0).probability, rel=0.4)


def height_and_slope(path, overrides=None, xi=0.0):
    """The gradient's length does not depend on how the slip's covariance is factored."""
    event = ldt.load_scenario(path, overrides).event_map()
    slope = np.linalg.norm(event.gradient(point := np.full(event.dimension, xi)))
    return event.value(point), slope


@pytest.mark.parametrize(
    ("name", "xi", "expected"),
    [
        ("paper", 1.0, (0.6646886, 0.1598982)),
        ("japan-trench", 0.0, (4.530027, 2.444128)),
        ("bay", 0.0, (2.244849, 0.6712269)),
    ],
)
def test_the_bundled_scenarios(tmp_path, name, xi, expected):
    for source in (DOCUMENTED / f"{name}.toml", BUNDLED / "bay.msh", BUNDLED / "bay-fault.csv"):
        shutil.copy(source, tmp_path)
    assert height_and_slope(tmp_path / f"{name}.toml", xi=xi) == pytest.approx(expected, rel=1e-6)


@pytest.mark.gmsh
def test_the_scenario_off_sendai(public_data):
    """Another version of gmsh makes another mesh, which moves the height within the mesh's error."""
    files = {
        "bathymetry.grid": public_data / "bathymetry" / "etopo1min139E147E34N41N.asc",
        "fault.table": public_data / "faults" / "tohoku_ucsb.txt",
    }
    assert height_and_slope(DOCUMENTED / "2d.toml", files) == pytest.approx((2.652, 0.7203), rel=0.03)
