import numpy as np
import pytest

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
