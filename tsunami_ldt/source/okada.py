"""Surface displacement from a rectangular dislocation in an elastic half-space (Okada 1985, BSSA 75(4)).

Names follow the paper. In its frame x runs along strike, and the fault rises towards positive y. Slip has two parts:
`left_lateral` along strike, and `reverse` up dip.
"""

import math

from tsunami_ldt.caches import cached_kernel

STIFFNESS = 0.5
"""μ / (λ + μ), for a Poisson's ratio of 0.25."""

Vector = tuple[float, float, float]
compiled = cached_kernel(nogil=True, error_model="numpy")


@compiled
def rectangle(
    x: float, y: float, depth: float, sin: float, cos: float, length: float, width: float, slip: tuple[float, float]
) -> Vector:
    """(ux, uy, uz). The fault's lower edge starts `depth` below the origin; `sin` and `cos` are of its dip."""
    if abs(cos) < 1e-5:  # The general formulas divide by the cosine.
        sin, cos = math.copysign(1.0, sin), 0.0
    p, q = y * cos + depth * sin, y * sin - depth * cos
    ux = uy = uz = 0.0
    for sign, xi, eta in ((1, x, p), (-1, x, p - width), (-1, x - length, p), (1, x - length, p - width)):
        corner = _corner(xi, eta, q, sin, cos, slip)
        ux, uy, uz = ux + sign * corner[0], uy + sign * corner[1], uz + sign * corner[2]
    scale = -1 / (2 * math.pi)
    return scale * ux, scale * uy, scale * uz


@compiled
def point(x: float, y: float, depth: float, sin: float, cos: float, area: float, slip: tuple[float, float]) -> Vector:
    """Equations 8 and 9: the same from far away, where the fault is a point `depth` below the origin."""
    left_lateral, reverse = slip
    p, q = y * cos + depth * sin, y * sin - depth * cos
    r = math.sqrt(x * x + y * y + depth * depth)
    over_r, over_d = 1 / r, 1 / (r + depth)
    second = over_r**3 * over_d**2 * (2 * r + depth)
    third = over_r**3 * over_d**3 * (3 * r + depth)
    i1 = STIFFNESS * y * (over_r * over_d**2 - x * x * third)
    i2 = STIFFNESS * x * (over_r * over_d**2 - y * y * third)
    i3 = STIFFNESS * x * over_r**3 - i2
    i4 = -STIFFNESS * x * y * second
    i5 = STIFFNESS * (over_r * over_d - x * x * second)
    radial = 3 * q * over_r**5 * (left_lateral * x + reverse * p)
    along, up, scale = left_lateral * sin, reverse * sin * cos, -area / (2 * math.pi)
    return (
        scale * (x * radial + along * i1 - up * i3),
        scale * (y * radial + along * i2 - up * i1),
        scale * (depth * radial + along * i4 - up * i5),
    )


@compiled
def _ratio(a: float, b: float) -> float:
    """a / b, and 0 where b is: Okada's rule at the singular points."""
    return a / b if b != 0 else 0.0


@compiled
def _log(value: float) -> float:
    return math.log(value) if value > 0 else 0.0


@compiled
def _corner(xi: float, eta: float, q: float, sin: float, cos: float, slip: tuple[float, float]) -> Vector:
    """Equations 25, 26, 28 and 29 at one corner."""
    left_lateral, reverse = slip
    r, x = math.sqrt(xi**2 + eta**2 + q**2), math.sqrt(xi**2 + q**2)
    y, d = eta * cos + q * sin, eta * sin - q * cos
    # These sums cancel where the second term is negative, so they are taken from the difference of squares.
    r_eta = _ratio(x**2, r - eta) if eta < 0 else r + eta
    r_xi = _ratio(eta**2 + q**2, r - xi) if xi < 0 else r + xi
    log_eta = math.log(r_eta) if r_eta > 0 else -_log(r - eta)
    over_d = _ratio(1.0, r + d)
    if cos:
        i5 = 2 * STIFFNESS / cos * math.atan(_ratio(eta * (x + q * cos) + x * (r + x) * sin, xi * (r + x) * cos))
        i4 = STIFFNESS / cos * (_log(r + d) - sin * log_eta)
        i3 = STIFFNESS * (y * over_d / cos - log_eta) + sin / cos * i4
        i1 = -STIFFNESS * xi * over_d / cos - sin / cos * i5
    else:
        i5, i4 = -STIFFNESS * xi * sin * over_d, -STIFFNESS * q * over_d
        i3 = STIFFNESS / 2 * (eta * over_d + y * q * over_d**2 - log_eta)
        i1 = -STIFFNESS / 2 * xi * q * over_d**2
    i2 = -STIFFNESS * log_eta - i3
    angle = math.atan(_ratio(xi * eta, q * r))
    a, b, c = _ratio(q, r * r_eta), _ratio(q, r * r_xi), _ratio(q, r_eta)
    return (
        left_lateral * (xi * a + angle + i1 * sin) + reverse * (_ratio(q, r) - i3 * sin * cos),
        left_lateral * (y * a + c * cos + i2 * sin) + reverse * (y * b + cos * angle - i1 * sin * cos),
        left_lateral * (d * a + c * sin + i4 * sin) + reverse * (d * b + sin * angle - i5 * sin * cos),
    )
