"""What a flood study finds. Arrays by cell follow the flood area's `cells`."""

from dataclasses import dataclass

from tsunami_ldt.arrays import Array

FLOODED = 0.1
"""Land counts as flooded under more than this many metres of water."""


@dataclass(frozen=True, eq=False)
class PeriodMaps:
    """Each cell's own level, so no one earthquake floods like this."""

    period: float
    depth: Array
    low: Array  # the depth's 95% interval
    high: Array
    speed: Array
    momentum_flux: Array


@dataclass(frozen=True, eq=False)
class FloodingEarthquake:
    """The most likely one that floods a site, of those tried."""

    zone: int
    magnitude: float
    slip: Array
    depth: float  # at the site, in a full run
    converged: bool


@dataclass(frozen=True, eq=False)
class LandCurves:
    """[depth, site]: the annual rate at which each depth is exceeded, with its 95% interval."""

    depths: Array
    rates: Array
    low: Array
    high: Array


@dataclass(frozen=True)
class MeshChange:
    """What cells of half the size do to some large floods, as relative changes."""

    area: float
    volume: float  # the area times the mean depth


@dataclass(frozen=True, eq=False)
class FloodHazard:
    maps: tuple[PeriodMaps, ...]
    flooding_rate: Array
    earliest_arrival: Array  # in any run; NaN if none wets the cell
    curves: LandCurves
    earthquakes: tuple[FloodingEarthquake | None, ...]  # for each site on land
    mesh_change: MeshChange | None
    runs: int
    doubts: tuple[str, ...]  # any of these means that the maps cannot be trusted
