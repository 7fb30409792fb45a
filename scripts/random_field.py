"""Another PDE: how likely is a high pressure in a rock of random permeability? python scripts/random_field.py

-(k u')' = 1 on (0, 1) with u = 0 at both ends. log k is a Gaussian field with one mode for each cell.
The event is u(½) ≥ 1; with k = 1 it would be ⅛.
"""

import numpy as np
from scipy import fft, linalg
from scipy.sparse.linalg import LinearOperator

import tsunami_ldt as ldt
from tsunami_ldt.arrays import Array
from tsunami_ldt.probability.estimator import Estimate


def pressure(log_k: Array, load: Array) -> Array:
    """Linear finite elements; the values at the inner nodes."""
    k = np.exp(log_k) * len(log_k)
    return linalg.solveh_banded([k[:-1] + k[1:], -k[1:]], load, lower=True)


def solve(cells: int) -> Estimate:
    source, probe = np.full(cells - 1, 1 / cells), np.arange(1, cells) == cells // 2

    def value(log_k: Array) -> float:
        return float(pressure(log_k, source) @ probe)

    def gradient(log_k: Array) -> Array:
        state, adjoint = (np.diff(pressure(log_k, load), prepend=0, append=0) for load in (source, 1.0 * probe))
        return -cells * np.exp(log_k) * state * adjoint

    # Karhunen-Loève modes of the covariance 0.16 (1 - 0.02 Δ)⁻² are cosines, so a fast transform applies them.
    scales = 0.4 * np.sqrt(cells) / (1 + 0.02 * (np.pi * np.arange(cells)) ** 2)
    modes = LinearOperator(
        (cells, cells),
        matvec=lambda xi: fft.idct(scales * xi.ravel(), norm="ortho"),
        rmatvec=lambda dual: scales * fft.dct(dual.ravel(), norm="ortho"),
    )
    return ldt.estimate(value, 1.0, distribution=ldt.probability.GaussianField(0.0, modes), gradient=gradient)


if __name__ == "__main__":
    for dimension in (1000, 10_000):
        result = solve(dimension)
        print(
            f"{dimension} dimensions: {result.probability:.3e} ± {result.relative_error:.1%} in "
            f"{result.evaluations} calls",
            *result.warnings,
        )
