"""Surface displacement from a rectangular dislocation in an elastic half-space (Okada 1985, BSSA 75(4))."""

from typing import Literal

import numpy as np

from tsunami_ldt.arrays import Array

STIFFNESS = 0.5
"""μ / (λ + μ), for a Poisson's ratio of 0.25."""

Kind = Literal["strike", "dip", "tensile"]


def displacement(x: Array, y: Array, depth: float, dip: float, length: float, width: float) -> dict[Kind, Array]:
    """(ux, uy, uz) for unit slip of each kind, in Okada's frame.

    x runs along strike from one end of the fault's lower edge, which lies `depth` below the line y = 0.
    The fault rises towards positive y at `dip` degrees.
    """
    sin, cos = np.sin(np.radians(dip)), np.cos(np.radians(dip))
    if abs(cos) < 1e-5:
        sin, cos = np.sign(sin), 0.0
    p, q = y * cos + depth * sin, y * sin - depth * cos
    total = sum(
        sign * _corner(xi, eta, q, sin, cos)
        for sign, xi, eta in ((1, x, p), (-1, x, p - width), (-1, x - length, p), (1, x - length, p - width))
    ) / (2 * np.pi)
    return {"strike": -total[0], "dip": -total[1], "tensile": total[2]}  # type: ignore[index]


def _ratio(a: Array | float, b: Array) -> Array:
    """a / b, and 0 where b is: Okada's rule at the singular points."""
    return np.divide(a, b, out=np.zeros_like(b), where=b != 0)


def _corner(xi: Array, eta: Array, q: Array, sin: float, cos: float) -> Array:
    """Equations 25 to 30 at one corner: [kind, component, point]."""
    r, x = np.sqrt(xi**2 + eta**2 + q**2), np.hypot(xi, q)
    y, d = eta * cos + q * sin, eta * sin - q * cos
    # These sums cancel where the second term is negative, so they are taken from the difference of squares.
    r_eta = np.where(eta < 0, _ratio(x**2, r - eta), r + eta)
    r_xi = np.where(xi < 0, _ratio(eta**2 + q**2, r - xi), r + xi)
    with np.errstate(divide="ignore"):
        log_eta = np.nan_to_num(np.where(r_eta > 0, np.log(r_eta), -np.log(r - eta)), posinf=0)
        log_d = np.nan_to_num(np.log(r + d), neginf=0)
    over_d = _ratio(1.0, r + d)
    if cos:
        i5 = 2 * STIFFNESS / cos * np.arctan(_ratio(eta * (x + q * cos) + x * (r + x) * sin, xi * (r + x) * cos))
        i4 = STIFFNESS / cos * (log_d - sin * log_eta)
        i3 = STIFFNESS * (y * over_d / cos - log_eta) + sin / cos * i4
        i1 = -STIFFNESS * xi * over_d / cos - sin / cos * i5
    else:
        i5, i4 = -STIFFNESS * xi * sin * over_d, -STIFFNESS * q * over_d
        i3 = STIFFNESS / 2 * (eta * over_d + y * q * over_d**2 - log_eta)
        i1 = -STIFFNESS / 2 * xi * q * over_d**2
    i2 = -STIFFNESS * log_eta - i3
    angle = np.arctan(_ratio(xi * eta, q * r))
    a, b, c = _ratio(q, r * r_eta), _ratio(q, r * r_xi), _ratio(q, r_eta)
    return np.array(
        [
            [xi * a + angle + i1 * sin, y * a + c * cos + i2 * sin, d * a + c * sin + i4 * sin],
            [_ratio(q, r) - i3 * sin * cos, y * b + cos * angle - i1 * sin * cos, d * b + sin * angle - i5 * sin * cos],
            [
                q * a - i3 * sin**2,
                -d * b - sin * (xi * a - angle) - i1 * sin**2,
                y * b + cos * (xi * a - angle) - i5 * sin**2,
            ],
        ]
    )
