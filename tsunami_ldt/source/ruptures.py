"""Ruptures of random size, place and slip on a zone's subfaults, as smooth functions of standard normals."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from tsunami_ldt.arrays import Array
from tsunami_ldt.errors import InputError
from tsunami_ldt.source.magnitudes import moment
from tsunami_ldt.source.scaling import ScalingLaw, soft_minimum

MAGNITUDE, LENGTH, WIDTH, ALONG, DOWN = range(5)
OUTLINE = 5
"""ξ starts with these five coordinates. One for each subfault follows, for the slip's pattern."""

EDGE = 0.25
"""The scale of a rupture's logistic edges, in subfaults. The edge is then as steep as the share of a subfault
that a sharp edge would cover, so it blurs no more than the subfaults do."""

FIT = 0.02
"""A size that nears the zone's own bends to it over this relative distance."""

MagnitudeLaw = Callable[[Array], Array]
"""From shares to the magnitudes that those shares of the earthquakes exceed."""


@dataclass(frozen=True)
class Outlines:
    """Ruptures' extents in metres, on the fault's surface."""

    start: Array  # along strike, from the zone's first edge
    length: Array
    width: Array  # as the scaling law gives it; where the zone is narrower, so is the rupture

    @property
    def middle(self) -> Array:
        return self.start + self.length / 2


@dataclass(frozen=True, eq=False)
class Ruptures:
    """A rupture floats: it lies anywhere that it fits with equal chance. One too large for the zone is cut to
    fit. Its slip is log-normal inside soft edges, and always has the whole moment of its magnitude."""

    positions: Array  # of the subfaults' centres, along strike and down dip on the surface
    lengths: Array
    widths: Array
    moments: Array  # of a metre of slip on each subfault
    law: ScalingLaw
    factor: Array  # of the covariance of the slip's logarithm
    taper: Array
    peak_slip: float | None = None  # in metres
    peak_ratio: float | None = None  # in mean slips of a rupture of the law's median size

    @property
    def dimension(self) -> int:
        return OUTLINE + len(self.moments)

    @cached_property
    def along(self) -> Array:
        """Each subfault's distance along strike from the zone's first edge."""
        return self.positions[:, 0] - (self.positions[:, 0] - self.lengths / 2).min()

    @cached_property
    def zone_length(self) -> float:
        return float((self.along + self.lengths / 2).max())

    @property
    def zone_width(self) -> float:
        """At its widest."""
        return float(self._columns[1].max())

    def outlines(self, magnitudes: Array, xi: Array) -> Outlines:
        length = _fitted(self.law.length.metres(magnitudes, xi[:, LENGTH]), self.zone_length)
        start = special.ndtr(xi[:, ALONG]) * (self.zone_length - length)
        return Outlines(start, length, self.law.width.metres(magnitudes, xi[:, WIDTH]))

    def slip(self, magnitudes: Array, xi: Array) -> Array:
        """In metres, [earthquake, subfault]. The magnitudes are given, so ξ's first coordinate is not read."""
        return self.slip_of_pattern(magnitudes, xi, xi[:, OUTLINE:] @ self.factor.T)

    def slip_of_pattern(self, magnitudes: Array, xi: Array, pattern: Array) -> Array:
        """`pattern` is the correlated normal field, the logarithm of slip before the edges and the moment."""
        logarithm = self._log_window(magnitudes, xi) + pattern
        shape = self.taper * np.exp(logarithm - logarithm.max(axis=1, keepdims=True))
        wanted = moment(magnitudes)  # type: ignore[arg-type]
        slip = shape * (wanted / (shape @ self.moments))[:, None]
        if self.peak_slip is None and self.peak_ratio is None:
            return slip
        limits = self.limits(magnitudes)
        return limits[:, None] * _saturated(slip / limits[:, None], self.moments, wanted / limits)

    def limits(self, magnitudes: Array) -> Array:
        """The slip that no subfault reaches in an earthquake of each magnitude."""
        limits = np.full(len(magnitudes), self.peak_slip or np.inf)
        if self.peak_ratio:
            area = self.law.length.metres(magnitudes) * self.law.width.metres(magnitudes)
            rigidity = self.moments.sum() / (self.lengths @ self.widths)
            relative = self.peak_ratio * moment(magnitudes) / (rigidity * area)  # type: ignore[arg-type]
            limits = np.exp(soft_minimum(np.log(relative), np.log(limits), FIT))
        return limits

    def check_room(self, magnitude: float) -> None:
        """The limit on slip must leave room for this magnitude's moment, and so for every smaller one's."""
        limit, needed = self.limits(np.array([magnitude]))[0], moment(magnitude) / self.moments.sum()
        if needed > 0.95 * limit:
            raise InputError(
                f"Mw {magnitude:g} needs {needed:.3g} m of slip on the whole zone, but peak slip is limited to "
                f"{limit:.3g} m. Raise the limit, enlarge the zone, or lower the largest magnitude."
            )

    @cached_property
    def _columns(self) -> tuple[Array, Array, Array]:
        """Each subfault's distance from the zone's upper edge; the zone's distinct widths; which of them it has."""
        down = self.positions[:, 1]
        beside = np.abs(self.along[:, None] - self.along) < (self.lengths[:, None] + self.lengths) / 3
        top = np.where(beside, down - self.widths / 2, np.inf).min(axis=1)
        bottom = np.where(beside, down + self.widths / 2, -np.inf).max(axis=1)
        return down - top, *np.unique((bottom - top).round(), return_inverse=True)

    def _log_window(self, magnitudes: Array, xi: Array) -> Array:
        outlines, (down, zone_widths, column) = self.outlines(magnitudes, xi), self._columns
        width = _fitted(outlines.width[:, None], zone_widths)
        top = special.ndtr(xi[:, DOWN, None]) * (zone_widths - width)
        along_strike = _log_box(self.along - outlines.start[:, None], outlines.length[:, None], EDGE * self.lengths)
        return along_strike + _log_box(down - top[:, column], width[:, column], EDGE * self.widths)


def _fitted(size: Array, room: Array | float) -> Array:
    return np.exp(soft_minimum(np.log(size), np.log(room), FIT))


def _log_box(x: Array, size: Array, edge: Array) -> Array:
    """The logarithm of a window that is 1 from 0 to `size`, with logistic edges."""
    before, after = -x / edge, (x - size) / edge
    corners = (1 + np.exp(-np.abs(before))) * (1 + np.exp(-np.abs(after)))
    return -np.maximum(before, 0) - np.maximum(after, 0) - np.log(corners)


def _saturated(slip: Array, moments: Array, wanted: Array) -> Array:
    """Each row scaled by some c and bent below 1 by u / (1 + u⁸)^⅛, so that its moment is `wanted`.

    The eighth power changes slip at half the limit by 0.05%. What the peak loses, the rest and the edges gain.
    The moment is concave in c, so Newton's method rises to the root from c = 1.
    """
    result, rows, slip = np.empty_like(slip), np.arange(len(slip)), np.maximum(slip, 1e-250)
    while len(rows):
        slip = np.minimum(slip, 1e6)  # as good as infinite, and its eighth power is finite
        bend = 1 + np.square(np.square(np.square(np.maximum(slip, 1e-6))))
        result[rows] = bent = slip / np.sqrt(np.sqrt(np.sqrt(bend)))
        missing = wanted[rows] - bent @ moments
        growth = 1 + missing / ((bent / bend) @ moments)
        unfinished = (missing > 1e-13 * wanted[rows]) & (slip.min(axis=1) < 1e6)
        rows, slip = rows[unfinished], slip[unfinished] * np.minimum(growth[unfinished, None], 1e3)
    return result


@dataclass(frozen=True, eq=False)
class RuptureSlip:
    """A `SlipModel` of a zone's earthquakes, in which ξ's first coordinate chooses the magnitude."""

    ruptures: Ruptures
    law: MagnitudeLaw

    @property
    def dimension(self) -> int:
        return self.ruptures.dimension

    def magnitudes(self, batch: Array) -> Array:
        return self.law(special.ndtr(-batch[:, MAGNITUDE]))

    def magnitude(self, xi: Array) -> float:
        return float(self.magnitudes(xi[None])[0])

    def slips(self, batch: Array) -> Array:
        return self.ruptures.slip(self.magnitudes(batch), batch)

    def slip(self, xi: Array) -> Array:
        return self.slips(xi[None])[0]

    def jacobian(self, xi: Array) -> Array:
        return self.linearised(xi)[1](np.eye(self.dimension - OUTLINE))

    def linearised(self, xi: Array) -> tuple[Array, Callable[[Array], Array]]:
        """The slip, and the map from gradients with respect to slip to gradients with respect to ξ.

        The outline's five derivatives are central differences, good to about 1e-9. The pattern's are exact.
        """
        ruptures, step = self.ruptures, 1e-5
        shifts = step * np.eye(OUTLINE)
        batch = xi[:OUTLINE] + np.vstack([np.zeros(OUTLINE), shifts, -shifts])
        magnitudes = self.magnitudes(batch)
        slips = ruptures.slip_of_pattern(magnitudes, batch, ruptures.factor @ xi[OUTLINE:])
        by_outline = (slips[1 : 1 + OUTLINE] - slips[1 + OUTLINE :]) / (2 * step)
        slip = slips[0]
        give = slip * (1 - (slip / ruptures.limits(magnitudes[:1])) ** 8)  # d slip / d pattern, before the moment
        moment_shares = give * ruptures.moments / (give @ ruptures.moments)

        def pull(dual: Array) -> Array:
            by_pattern = dual * give - np.multiply.outer(dual @ give, moment_shares)
            return np.concatenate([dual @ by_outline.T, by_pattern @ ruptures.factor], axis=-1)

        return slip, pull


def fixed_magnitude(magnitude: float) -> MagnitudeLaw:
    return lambda shares: np.full(len(shares), magnitude)
