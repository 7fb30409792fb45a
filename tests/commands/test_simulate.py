"""`simulate` and `check` on a beach, and the 2011 and 2010 tsunamis."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
import rasterio
from PIL import Image

import tsunami_ldt as ldt
from benchmarks.real_events import EXAMPLES, FAR, NEAR
from tests.support import cli, settings
from tsunami_ldt.scenario.loading import BUNDLED
from tsunami_ldt.waves.compiled.coast.solver import CoastSolver

SCENARIO = f"""
[bathymetry]
grid = "{BUNDLED / "coast-floor.tif"}"
box = [-0.4, 2.4, -2.1, 2.1]
[fault]
table = "fault.csv"
reference = "top-centre"
[sites]
file = "sites.csv"
[mesh]
crossing_time = 200
[time]
end = 3600
"""


@pytest.fixture
def scenario(tmp_path):
    header = "lon,lat,depth_km,strike,dip,rake,length_km,width_km,slip_m,rupture_time,rise_time"
    (tmp_path / "fault.csv").write_text(
        f"{header}\n1.4,-0.4,8,180,12,90,90,70,8,0,30\n1.4,0.41,8,180,12,90,90,70,6,90,30\n"
    )
    (tmp_path / "sites.csv").write_text('name,longitude,latitude\n=bay(),-0.1,0.18\n"$off, shore$",0.6,-0.2\n')
    (tmp_path / "beach.toml").write_text(SCENARIO)
    return tmp_path / "beach.toml"


def heights(source, overrides, factor=1):
    loaded = ldt.load_scenario(source, overrides)
    run = CoastSolver(loaded.coast.problem).run_one(
        loaded.coast.uplift(loaded.source).motion(factor * loaded.source.slip)
    )
    return run.heights, run.peak_times


def test_simulate_writes_series_peaks_maps_and_an_animation(scenario):
    out = scenario.parent / "out"
    printed = cli("simulate", scenario, "--out", out, "--threads", 2)
    summary, rows = json.loads((out / "simulation.json").read_text()), list(csv.reader((out / "series.csv").open()))
    assert summary["format"] == 1
    assert summary["warnings"] == []
    assert summary["magnitude"] == pytest.approx((np.log10(4e10 * 90e3 * 70e3 * 14) - 9.05) / 1.5)
    assert summary["uplift"][0] < 0 < 2 < summary["uplift"][1]
    assert rows[0] == ["time", "'=bay()", "$off, shore$"]
    series, (bay, offshore) = np.array(rows[1:], float), summary["sites"]
    assert series[[0, -1], 0].tolist() == [0, 3600]
    assert series[:, 1:].max(axis=0) == pytest.approx([bay["height"], offshore["height"]], rel=0.01)
    assert series[0, 2] == pytest.approx(offshore["ground"], abs=1e-5)
    assert 0 < offshore["arrival_time"] < bay["arrival_time"] < bay["peak_time"]
    assert f"Peak at =bay(): {bay['height']:.4f} m" in printed
    with rasterio.open(out / "greatest-height.tif") as image:
        assert image.crs.to_epsg() == 4326
        at_sea, on_land = (value[0] for value in image.sample([(0.6, -0.2), (image.bounds.left + 0.01, -1.0)]))
    assert at_sea == pytest.approx(offshore["height"], rel=0.15)
    assert np.isnan(on_land)
    assert Image.open(out / "waves.gif").n_frames > 30


def test_check_fails_on_a_mesh_that_is_too_coarse(scenario):
    assert "FAIL  mesh at =bay()" in cli("check", scenario, *settings(mesh__crossing_time=500), code=1)


def test_rupture_times_delay_the_wave(scenario):
    (sudden, sooner), (_, later) = (heights(scenario, {"fault.timing": on}) for on in (False, True))
    assert sudden.min() > 1
    assert ((later - sooner > 10) & (later - sooner < 130)).all()


@pytest.mark.gmsh
def test_a_wall_is_warned_of_and_one_override_tries_a_beach(scenario):
    walled = {"sites": None, "gauge.centre": [0.3, 0.18], "gauge.radius": 6e3, "bathymetry.shore_depth": 60}
    assert (
        "wall"
        in ldt.load_scenario(scenario, walled).site.warnings(
            np.zeros(len(ldt.load_scenario(scenario, walled).site.mesh.points))
        )[0]
    )
    coast = ldt.load_scenario(scenario, walled | {"boundary.shore": "beach"}).coast
    assert coast.mesh.elevation.max() > 10
    assert not coast.warnings(np.zeros(len(coast.lonlat)))


@pytest.mark.gmsh
def test_the_finer_mesh_sees_the_floor_anew(scenario):
    keys = {"sites": None, "gauge.centre": [0.3, 0.18], "gauge.radius": 6e3, "mesh.crossing_time": 400}
    site = ldt.load_scenario(scenario, keys).site
    assert site.refined().mesh.volumes.sum() != pytest.approx(site.mesh.volumes.sum(), rel=1e-4)
    assert len(site.refined().mesh.cells) == pytest.approx(4 * len(site.mesh.cells), rel=0.35)


def test_an_event_map_at_a_site_has_a_guide(scenario):
    loaded = ldt.load_scenario(scenario, {"slip.mean": 0.5, "slip.std": 0.2, "mesh.crossing_time": 300})
    event, xi = loaded.event_map(site="$off, shore$"), np.array([[0.0, 0.0], [2.0, -1.0]])
    assert event.values(xi) == pytest.approx(event.guide.values(xi), rel=0.05)
    with pytest.raises(ldt.InputError, match="Name a site"):
        loaded.event_map()


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("-0.3,-1", r"on land, \d+ m above sea level. The nearest water .* km away"),
        ("5,0", "outside the domain"),
        ("0.2,2.3", "swapped"),
    ],
)
def test_a_site_out_of_the_water_is_told_why(scenario, row, cause):
    (scenario.parent / "sites.csv").write_text(f"name,lon,lat\nfine,1,0\nlost,{row}\n")
    with pytest.raises(ldt.InputError, match=f"site lost is not in the water.*{cause}"):
        ldt.load_scenario(scenario)


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ({"physics.viscosity": 100}, "viscosity cannot be used"),
        ({"gauge.centre": [1, 0], "gauge.radius": 100}, "not both"),
        ({"sites.depth": 100, "sites.spacing": 20}, "spacing is in metres"),
        ({"mesh.crossing_time": 0.05}, "Raise mesh.crossing_time"),
        ({"boundary.shore": "wall", "physics.sea_level": 1}, "only be used with"),
    ],
)
def test_what_a_beach_cannot_do_is_refused(scenario, overrides, cause):
    with pytest.raises(ldt.InputError, match=cause):
        ldt.load_scenario(scenario, overrides)


def test_a_site_in_a_cell_of_land_reads_the_water_beside_it(scenario):
    loaded = ldt.load_scenario(scenario, {"sites.depth": 8, "sites.spacing": 12e3, "mesh.crossing_time": 600})
    mesh, weights = loaded.coast.mesh, loaded.coast.problem.sites
    assert (mesh.elevation[mesh.cells[weights.indices // 3]].mean(axis=1) < 0).all()
    assert loaded.coast.unresolved.any()


def tohoku(data: Path, grid="etopo1min139E147E34N41N.asc"):
    return {"bathymetry.grid": data / "bathymetry" / grid, "fault.table": data / "faults" / "tohoku_ucsb.txt"}


def test_2011_on_the_real_coast(public_data):
    """With the default mesh, up to the last site's peak."""
    found, when = heights(EXAMPLES / "tohoku-2011/tohoku.toml", tohoku(public_data) | {"time.end": 2600})
    assert found == pytest.approx([height for height, _ in NEAR.values()], rel=0.08)
    assert when == pytest.approx([time for _, time in NEAR.values()], abs=60)


def test_2011_with_three_times_the_slip(public_data):
    keys = tohoku(public_data) | {"mesh.crossing_time": 110}
    usual, triple = (heights(EXAMPLES / "tohoku-2011/tohoku.toml", keys, factor)[0] for factor in (1, 3))
    assert triple / usual == pytest.approx(3, rel=0.25)


def test_chile_2010_across_the_south_pacific(public_data):
    keys = {"bathymetry.grid": public_data / "bathymetry/etopo10min120W60W60S0S.asc", "mesh.crossing_time": 90}
    (found,), (when,) = heights(EXAMPLES / "chile-2010/chile.toml", keys)
    assert found == pytest.approx(FAR["DART 32412"][0], rel=0.1)
    assert when == pytest.approx(FAR["DART 32412"][1], abs=200)
