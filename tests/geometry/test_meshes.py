import numpy as np
import pytest

from tests.support import rectangle
from tsunami_ldt.geometry.gauges import disc_gauge, polygon_gauge
from tsunami_ldt.geometry.grids import Box
from tsunami_ldt.geometry.mesh import boundary_edges
from tsunami_ldt.geometry.profiles import grading_speed
from tsunami_ldt.geometry.projection import FlatMap
from tsunami_ldt.geometry.transects import WGS84
from tsunami_ldt.geometry.triangulation import triangulate

MESH = rectangle(5, 4, 1e4, 8e3, lambda x, y: -50 - x / 100, jitter=0.2, open_east=True)
PROJECTION = FlatMap(Box(179.5, 180.5, -0.4, 0.4))


def edge_set(edges):
    return {frozenset(edge) for edge in edges.tolist()}


@pytest.mark.gmsh
def test_a_coast_and_an_island_across_the_date_line():
    def floor(lon, lat):
        return np.maximum(-3000 * (lon - 179.6), 1500 - 2e4 * np.hypot(lon - 180.1, lat))

    mesh = triangulate(floor, PROJECTION, 100.0, 30.0)
    lon, lat = PROJECTION.to_degrees(mesh.points).T
    rim = boundary_edges(mesh.cells)
    walls = rim[~mesh.is_open(rim)]
    on_box = np.isclose(lon, 180.5, atol=1e-4) | np.isclose(np.abs(lat), 0.4, atol=1e-4)
    assert on_box[mesh.open_facets].all()
    assert np.median(floor(lon, lat)[walls]) == pytest.approx(-100, abs=20)
    assert (np.hypot(lon - 180.1, lat)[walls] < 0.09).any()
    assert mesh.volumes.sum() == pytest.approx((0.8667 * 0.8 - np.pi * 0.08**2) * 111.32e3 * 110.57e3, rel=0.01)
    times = np.sqrt(mesh.volumes / 0.433) / grading_speed(mesh.elevation[mesh.cells].mean(axis=1))
    assert np.quantile(times, [0.05, 0.95]) == pytest.approx([30, 30], rel=0.35)


def test_refining_keeps_the_area_the_floor_and_the_open_side():
    fine = MESH.refined()
    assert (len(fine.cells), fine.volumes.sum()) == (4 * len(MESH.cells), pytest.approx(8e7))
    assert fine.elevation == pytest.approx(-50 - fine.points[:, 0] / 100)
    rim = boundary_edges(fine.cells)
    assert edge_set(fine.open_facets) == edge_set(rim[(fine.points[rim, 0] == 1e4).all(axis=1)])


def test_gauges_average_over_their_regions():
    corners = MESH.points[MESH.cells]
    disc, polygon = (
        disc_gauge(MESH, np.array([3e3, 4e3]), 900.0),
        polygon_gauge(MESH, np.array([[1e3, 1e3], [7e3, 1e3], [1e3, 4e3]])),
    )
    assert np.einsum("cn,cnx->x", disc, corners) == pytest.approx([3e3, 4e3], rel=3e-3)
    assert np.einsum("cn,cnx->x", polygon, corners) == pytest.approx([3e3, 2e3], rel=3e-3)
    assert not disc_gauge(MESH, np.array([-5e4, 0]), 900.0).any()


def test_the_projection_keeps_lengths_within_its_limit():
    projection = FlatMap(Box(131, 153, 29, 47))
    points = np.array([[131.0, 29], [131.05, 28.96]])
    assert np.linalg.norm(np.diff(projection.to_metres(points), axis=0)) == pytest.approx(
        WGS84.inv(*points.ravel())[2], rel=0.01
    )
    assert projection.is_faithful
    assert not FlatMap(Box(120, 170, 20, 50)).is_faithful
