"""A coast's hazard, as typed results. Heights are in metres, times in seconds and rates are a year."""

from dataclasses import dataclass

from tsunami_ldt.arrays import Array

PERCENTILES = (2.5, 16.0, 50.0, 84.0, 97.5)
"""Of the logic tree."""


@dataclass(frozen=True, eq=False)
class Likeliest:
    """The most likely earthquake that gives a height: the design point of the calibrated guide."""

    zone: int
    magnitude: float
    length: float
    width: float
    slip: Array
    converged: bool
    confirmed: float | None = None  # the judge's height for it, if it was run


@dataclass(frozen=True, eq=False)
class Shares:
    """One zone's part in the rate of exceeding a height. Each array sums to `total`."""

    total: float
    by_magnitude: Array  # in the zone's strata
    by_position: Array  # of the rupture's middle, in equal stretches along the zone


@dataclass(frozen=True, eq=False)
class ReturnLevel:
    years: float
    height: float
    low: float  # the 95% interval of the sampling error
    high: float
    error: float  # the relative standard error
    mesh_error: float | None  # the relative change that a converged mesh would bring
    percentiles: Array  # of the logic tree
    arrival: float | None
    ground: float | None  # how far the sea floor rises
    linear_error: float | None  # how much higher linear waves are, as a share
    shares: tuple[Shares, ...]  # for each zone
    likeliest: Likeliest | None
    doubts: tuple[str, ...]

    @property
    def trusted(self) -> bool:
        return not self.doubts


@dataclass(frozen=True, eq=False)
class Curve:
    """The rates of exceeding the study's heights."""

    rates: Array
    low: Array
    high: Array
    percentiles: Array  # [percentile, height]
    trusted: Array


@dataclass(frozen=True, eq=False)
class SiteHazard:
    levels: tuple[ReturnLevel, ...]
    curve: Curve


@dataclass(frozen=True, eq=False)
class CoastHazard:
    heights: Array  # of the curves
    sites: tuple[SiteHazard, ...]
    catalogue_size: int
    full_runs: int  # that correct the curves; confirmations and the finer mesh's are not counted
    warnings: tuple[str, ...]
