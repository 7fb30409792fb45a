import numpy as np
import pytest

from tsunami_ldt import InputError
from tsunami_ldt.formats.dtopo import dtopo_text
from tsunami_ldt.formats.tables import read_subfaults
from tsunami_ldt.source.magnitudes import magnitude
from tsunami_ldt.source.okada import point, rectangle
from tsunami_ldt.source.plane_strain import SliceFault

# Okada (1985), BSSA 75(4), Table 2: x, y, dip and the kind of slip, for d = 4, L = 3, W = 2.
TABLE_2 = [
    (2, 3, 70, "strike", "-8.689e-3 -4.298e-3 -2.747e-3"),
    (2, 3, 70, "dip", "-4.682e-3 -3.527e-2 -3.564e-2"),
    (0, 0, 90, "strike", "0 5.253e-3 0"),
    (0, 0, 90, "dip", "0 0 0"),
    (0, 0, -90, "strike", "0 -1.303e-3 0"),
    (0, 0, -90, "dip", "0 0 0"),
]
HEADER = "lon,lat,depth_km,strike,dip,rake,length_km,width_km\n"


def displacement(x, y, depth, dip, length, width, kind):
    slip = (1.0, 0.0) if kind == "strike" else (0.0, 1.0)
    sin, cos = np.sin(np.radians(dip)), np.cos(np.radians(dip))
    return np.array(rectangle(float(x), float(y), float(depth), sin, cos, float(length), float(width), slip))


@pytest.mark.parametrize("dip", [0, 20, 90])
def test_a_small_rectangle_is_a_point(dip):
    sin, cos, slip = np.sin(np.radians(dip)), np.cos(np.radians(dip)), (0.6, 0.8)
    expected = rectangle(2.005, -3 + 0.005 * cos, 4 + 0.005 * sin, sin, cos, 0.01, 0.01, slip)
    assert point(2.0, -3.0, 4.0, sin, cos, 1e-4, slip) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(("x", "y", "dip", "kind", "printed"), TABLE_2)
def test_okadas_table_to_its_printed_digits(x, y, dip, kind, printed):
    computed = displacement(x, y, 4, dip, 3, 2, kind)
    assert [float(f"{value:.3e}") for value in computed.round(14)] == [float(word) for word in printed.split()]


@pytest.mark.parametrize("dip", [5, 45, 89.99, 90])
@pytest.mark.parametrize("top", [0.0, 2.0])
def test_a_long_fault_is_in_plane_strain(dip, top):
    y, (cos, sin) = np.linspace(-30.1, 30, 41), (np.cos(np.radians(dip)), np.sin(np.radians(dip)))
    expected = [displacement(1e5, at, top + 8 * sin, dip, 2e5, 8, "dip")[2] for at in y]
    fault = SliceFault.along(np.array([[0, top + 8 * sin], [8 * cos, top]]), 5, 90)
    assert fault.uplift(y[:, None]).sum(axis=1) == pytest.approx(expected, abs=1e-5)


def test_a_bent_fault_is_the_sum_of_its_parts_and_can_be_mirrored():
    trace, x = np.array([[0.0, 9], [4, 6], [8.8, 4.6]]), np.linspace(-20, 20, 9)[:, None]
    parts = np.hstack([SliceFault(trace[i : i + 2], 90).uplift(x) for i in (0, 1)])
    assert SliceFault.along(trace, 2, 90).uplift(x) == pytest.approx(parts)
    assert SliceFault(trace * [-1, 1], 90).uplift(-x) == pytest.approx(parts)


def test_the_papers_uplift():
    fault = SliceFault.along(np.array([[178e3, 4450], [187e3, 3650]]), 20, -90)
    uplift = fault.uplift(1e3 * np.array([[170], [178], [182], [187], [195]])).sum(axis=1)
    assert uplift == pytest.approx([0.05879, 0.22905, -0.00942, -0.29730, -0.03541], abs=5e-6)


def table(tmp_path, text, reference="centroid", **units):
    (path := tmp_path / "fault.csv").write_text(text)
    return read_subfaults(path, reference, units)


def test_reference_points_and_units_name_the_same_subfault(tmp_path):
    points, km = np.array([[0.05, 0.1], [-0.2, 0.0], [0.3, -0.3]]), 1 / 111.195
    expected = table(tmp_path, HEADER + "0,0,10,0,30,70,40,20").uplift(points)
    bare = "longitude,latitude,depth,strike,dip,rake,length,width\n"
    for reference, (east, north, depth) in {
        "top-centre": (-8.660, 0, 5),
        "bottom-centre": (8.660, 0, 15),
        "top-corner": (-8.660, -20, 5),
    }.items():
        fault = table(
            tmp_path,
            bare + f"{east * km},{north * km},{depth},0,30,70,4e4,2e4",
            reference,
            depth="km",
            length="m",
            width="m",
        )
        assert fault.uplift(points) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("text", "reference", "cause"),
    [
        (HEADER + "0,0,10,0,30,90,40,20", None, "fault.reference"),
        (HEADER.replace("depth_km", "depth") + "0,0,10,0,30,90,40,20", "centroid", "depth .* no known unit"),
        (HEADER + "0,0,1,0,30,90,40,20", "centroid", "above the datum"),
        (HEADER + "0,100,10,0,30,90,40,20", "centroid", "latitude"),
        (HEADER + "0,0,10,0,30,90,40,20\n" * 2, "centroid", "twice"),
        (
            "#Fault_segment= 1 nx(Along-strike)= 2 Dx= 25.00 km ny(downdip)= 1 Dy= 20.00 km\n38 142 9 100 90 198 10",
            None,
            "name 2",
        ),
    ],
)
def test_bad_tables(tmp_path, text, reference, cause):
    with pytest.raises(InputError, match=cause):
        table(tmp_path, text, reference)


def read_dtopo(lines):
    mx, my, mt, x, y, _, dx, dy, _ = (float(line.split()[0]) for line in lines[:9])
    frames = np.loadtxt(lines[9:]).reshape(int(mt), int(my), int(mx))
    return x + dx * np.arange(mx), y + dy * np.arange(my), frames[-1, ::-1]


def test_the_ucsb_fault_matches_geoclaw(public_data):
    fault = read_subfaults(public_data / "faults" / "tohoku_ucsb.txt", None, {})
    assert magnitude(fault.slip @ (fault.rigidity * fault.lengths * fault.widths)) == pytest.approx(9.1396, abs=5e-5)
    x, y, expected = read_dtopo((public_data / "faults" / "tohoku_test_data.tt3").read_text().splitlines())
    uplift = fault.uplift(np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)) @ fault.slip
    assert np.abs(uplift - expected.ravel()).max() < 0.02 * expected.max()


def test_dtopo_rows_run_from_north_to_south():
    x, y = np.array([1.0, 1.5, 2]), np.array([10.0, 12])
    text = dtopo_text(x, y, x + y[:, None])
    assert text.splitlines()[-1] == "11 11.5 12"
    assert [a.tolist() for a in read_dtopo(text.splitlines())] == [x.tolist(), y.tolist(), (x + y[:, None]).tolist()]
