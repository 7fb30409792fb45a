import pickle
from dataclasses import replace

import numpy as np
import pytest

from tests.support import rectangle
from tsunami_ldt.geometry.globe import METRES_PER_DEGREE
from tsunami_ldt.source.elements import Elements
from tsunami_ldt.source.on_mesh import MeshUplift
from tsunami_ldt.source.source import Source
from tsunami_ldt.source.subfaults import Subfaults, upward
from tsunami_ldt.source.uplift_grid import UpliftGrid


def thrust(along=1, down=1, top=0.0, at=(0.0, 0.0)):
    """A fault of 60 by 40 km that strikes north and dips 20°, cut into `along` by `down` subfaults."""
    y, s = (a.ravel() for a in np.meshgrid((np.arange(along) + 0.5) / along, (np.arange(down) + 0.5) / down))
    dip, ones = np.radians(20), np.ones(len(s))
    centres = at + np.column_stack([40e3 * s * np.cos(dip), 60e3 * (y - 0.5)]) / METRES_PER_DEGREE
    return Subfaults(
        centres, top + 40e3 * s * np.sin(dip), 0 * ones, 20 * ones, 90 * ones, 60e3 / along * ones, 40e3 / down * ones
    )


def on_basin(source, cells=30, floor=lambda x, y: -4000 + 0 * x, projected=True, shift=0.0):
    mesh = rectangle(cells, cells, 240e3, 240e3, floor)
    return MeshUplift(source, mesh, (mesh.points - [100e3 + shift, 120e3]) / METRES_PER_DEGREE, projected)


def volume(uplift, field):
    return (Elements(uplift.mesh.cells, uplift.lonlat).mass @ field).sum()


def test_the_fast_sum_is_the_direct_one_across_the_date_line():
    fault, rng = thrust(24, 16, 1000.0, (179.9, 0.0)), np.random.default_rng(0)
    points, slips = [179.9, 0] + rng.normal(size=(2500, 2)) ** 3 / 2, rng.uniform(0, 1, (384, 2))
    points = np.column_stack([(points[:, 0] + 180) % 360 - 180, points[:, 1].clip(-80, 80)])
    directions = upward(2500) + rng.normal(size=(2500, 3))
    expected = fault.dislocations.each(points, directions, exact=True) @ slips
    assert fault.dislocations.summed(points, directions, slips) == pytest.approx(expected, abs=1e-3 * expected.max())


def test_a_thrust_carries_the_floor_up_dip():
    east, north, up = thrust().dislocations.vectors(np.array([[1e-4, 0.0], [-1e-4, 0.0]]))[..., 0].T
    jump = [-np.diff(component)[0] for component in (east, north, up)]
    assert jump == pytest.approx([-np.cos(np.radians(20)), 0, np.sin(np.radians(20))], abs=5e-3)


def test_projection_keeps_the_volume_wherever_the_trench_cuts_the_cells():
    source, one = Source(thrust()), np.ones(1)
    fine = on_basin(source, 120, shift=1000.0)
    exact = volume(fine, fine.total(one))
    errors = {}
    for projected in (False, True):
        meshes = [on_basin(source, projected=projected, shift=shift) for shift in (-3500.0, 500.0, 3500.0)]
        errors[projected] = max(abs(volume(mesh, mesh.total(one)) / exact - 1) for mesh in meshes)
    assert errors[True] < 0.02 < 0.1 < errors[False]


@pytest.mark.parametrize("projected", [False, True])
def test_the_basis_and_the_sum_agree_and_survive_pickling(projected):
    uplift = on_basin(Source(thrust(4, 3, 2000.0), True, True), 16, lambda x, y: -6000 + x / 30, projected)
    slip = np.linspace(1, 2, 12)
    expected = uplift.basis @ slip
    assert pickle.loads(pickle.dumps(uplift)).total(slip) == pytest.approx(expected, abs=1e-3 if projected else 1e-12)


def test_a_slope_that_moves_sideways_lifts_the_water_but_a_hill_does_not():
    fault, one = thrust(top=3000.0), np.ones(1)
    plain, moving = (on_basin(Source(fault, h), 24, lambda x, y: (x - 180e3) / 30, False) for h in (False, True))
    eastwards = fault.dislocations.vectors(plain.lonlat)[:, 0, 0]
    added, x = moving.total(one) - plain.total(one), plain.mesh.points[:, 0]
    assert added[x < 175e3] == pytest.approx(-eastwards[x < 175e3] / 30, abs=2e-5)
    assert added.max() > 0.01
    assert not added[x > 185e3].any()


@pytest.mark.parametrize("kh", [0.5, 1.0, 2.0])
def test_kajiuras_filter_damps_a_ripple_by_its_hyperbolic_secant(kh):
    mesh = rectangle(200, 2, 4000 * 2 * np.pi / kh * 3, 2000.0, lambda x, y: -4000 + 0 * x)
    lonlat = mesh.points / METRES_PER_DEGREE
    ripple = np.cos(kh * mesh.points[:201, 0] / 4000)
    grid = UpliftGrid(lonlat[:201, 0], np.array([-1.0, 1]), np.zeros(1), np.tile(ripple, (1, 2, 1)))
    filtered = MeshUplift(Source(grid, kajiura=True), mesh, lonlat, False).total(np.ones(1))
    assert filtered[201:402] == pytest.approx(ripple / np.cosh(kh), abs=0.02)


def test_each_subfault_slips_through_its_own_rise_time():
    fault = replace(thrust(2, 1, 2000.0), rupture_times=np.array([0.0, 30]), rise_times=np.array([40.0, 20]))
    uplift, slip = on_basin(Source(fault, timing=True), 10, projected=False), np.array([2.0, 3])
    motion = uplift.motion(slip)
    assert motion.times.tolist() == [0, 30, 40, 50]
    assert motion.uplifts == pytest.approx(np.array([[0, 0], [1.5, 0], [2, 1.5], [2, 3]]) @ uplift.basis.T)
    at_once = on_basin(Source(fault), 10, projected=False).motion(slip)
    assert (at_once.times.tolist(), at_once.uplifts[0]) == ([0], pytest.approx(motion.uplifts[-1]))


def test_a_file_of_uplift_waits_for_its_first_time():
    grid = UpliftGrid(
        np.array([-2.0, 2]), np.array([-2.0, 2]), np.array([10.0, 20]), np.ones((2, 2, 2)) * [[[1]], [[3]]]
    )
    motion = on_basin(Source(grid, timing=True), 4).motion(np.ones(1))
    assert np.interp([0, 9, 10, 15, 30], motion.times, motion.uplifts[:, 7]) == pytest.approx([0, 0, 1, 2, 3])
