"""The slip models and magnitudes of a scenario."""

import numpy as np

from tsunami_ldt.arrays import Array
from tsunami_ldt.errors import InputError
from tsunami_ldt.scenario.schema import Settings
from tsunami_ldt.source.magnitudes import MagnitudeBin, gutenberg_richter
from tsunami_ldt.source.plane_strain import SliceFault
from tsunami_ldt.source.slip import GaussianSlip, LogNormalSlip, SlipModel, correlation, factor, taper
from tsunami_ldt.source.subfaults import Subfaults

RETURN_PERIODS = [100.0, 500.0, 2500.0, 10_000.0]


def with_slip_defaults(settings: Settings, fault: SliceFault | Subfaults) -> Settings:
    if settings.slip.distribution == "gaussian":
        strike = settings.slip.correlation_dip if isinstance(fault, Subfaults) else None
        return settings.with_defaults(slip={"mean": 0.0, "correlation_strike": strike})
    defaults = {"alpha": 0.5, "taper": True, "correlation_dip": 40e3, "rigidity": 3.55e10}
    if isinstance(fault, Subfaults):
        defaults["correlation_strike"] = 130e3
        if fault.rigidity is not None:
            del defaults["rigidity"]
    return settings.with_defaults(
        slip=defaults, analysis={"return_periods": RETURN_PERIODS if settings.magnitudes else None}
    )


def magnitude_bins(settings: Settings) -> list[MagnitudeBin]:
    """Ascending; empty unless the scenario gives annual rates."""
    keys = settings.magnitudes
    if keys and keys.range and keys.rate:
        return gutenberg_richter(*keys.range, keys.rate, keys.b, keys.bin_width)
    return [MagnitudeBin(m, m, rate) for m, rate in sorted(keys.table)] if keys and keys.table else []


def slip_model(settings: Settings, fault: SliceFault | Subfaults, magnitudes: MagnitudeBin | None) -> SlipModel:
    keys, count = settings.slip, len(fault.depths)
    # A correlation length of a millimetre leaves the patches independent.
    matrix = correlation(fault.positions, np.array([keys.correlation_strike or 1e-3, keys.correlation_dip or 1e-3]))

    def by_patch(name: str) -> Array:
        values = np.array(getattr(keys, name), float)
        if values.shape not in ((), (count,)):
            raise InputError(f"slip.{name} has {len(values)} values, but the fault has {count} patches.")
        return values * np.ones(count)

    if magnitudes is None:
        spread = factor(matrix) if keys.correlation_dip or keys.correlation_strike else np.eye(count)
        return GaussianSlip(by_patch("mean"), by_patch("std")[:, None] * spread)
    assert keys.alpha is not None
    return LogNormalSlip(
        factor(np.log1p(keys.alpha**2 * matrix)),
        taper(fault.depths, fault.deepest) if keys.taper and np.ptp(fault.depths) > 0 else np.ones(count),
        unit_moments(settings, fault),
        magnitudes,
    )


def unit_moments(settings: Settings, fault: SliceFault | Subfaults) -> Array:
    """The seismic moment of a metre of slip on each patch."""
    keys = settings.slip
    if isinstance(fault, SliceFault):
        return np.multiply(keys.rigidity or np.nan, keys.length or np.nan) * fault.widths
    return fault.lengths * fault.widths * (keys.rigidity or (np.nan if fault.rigidity is None else fault.rigidity))
