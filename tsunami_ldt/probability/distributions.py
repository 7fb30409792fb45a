"""Distributions of the parameters θ, each as a map from independent standard normals ξ."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import special

from tsunami_ldt.arrays import Array
from tsunami_ldt.errors import InputError


class Distribution:
    """θ(ξ) and its derivatives. `transform` takes one point or a batch in rows; the rest take one point."""

    dimension: int

    def transform(self, xi: Array) -> Array:
        raise NotImplementedError

    def push(self, xi: Array, direction: Array) -> Array:
        """The Jacobian times a direction in ξ."""
        raise NotImplementedError

    def pull(self, xi: Array, dual: Array) -> Array:
        """The transposed Jacobian times a gradient in θ."""
        raise NotImplementedError

    def bend(self, xi: Array, dual: Array, direction: Array) -> Array:
        """The derivative of `pull` along a direction in ξ, with `dual` fixed."""
        step = 1e-5 / max(float(np.abs(direction).max()), 1e-300)
        return (self.pull(xi + step * direction, dual) - self.pull(xi - step * direction, dual)) / (2 * step)

    def rate_coordinates(self) -> "Distribution":
        """A map under which the large deviation rate function is ½|ξ|²."""
        return self


class GaussianField(Distribution):
    """θ = mean + modes · ξ: a Karhunen-Loève expansion.

    The columns of `modes` are the covariance's eigenfunctions times the roots of its eigenvalues. It may
    be a SciPy `LinearOperator`, such as a fast transform or an elliptic solve.
    """

    def __init__(self, mean: Array | float, modes: Any) -> None:
        self.mean, self.modes, self.dimension = np.asarray(mean, float), modes, modes.shape[1]
        if self.mean.shape not in ((), (modes.shape[0],)):
            raise InputError(f"The mean has {self.mean.size} entries, but the field has {modes.shape[0]}.")

    @classmethod
    def from_covariance(
        cls, mean: Array | float, covariance: Array, weights: Array | float = 1.0, variance_kept: float = 1.0
    ) -> "GaussianField":
        """From the covariance between points with quadrature `weights`, keeping a share of the variance."""
        covariance = np.asarray(covariance, float)
        if covariance.ndim != 2 or covariance.shape != covariance.T.shape or not np.allclose(covariance, covariance.T):
            raise InputError("The covariance must be a symmetric matrix.")
        roots = np.sqrt(weights * np.ones(len(covariance)))
        values, vectors = np.linalg.eigh(roots[:, None] * covariance * roots)
        if values[0] < -1e-8 * values[-1] or values[-1] <= 0:
            raise InputError(f"The covariance is not positive semi-definite: it has the eigenvalue {values[0]:.3g}.")
        values, vectors = values[::-1].clip(0), vectors[:, ::-1]
        rank = min(np.searchsorted(values.cumsum(), variance_kept * values.sum()) + 1, np.count_nonzero(values))
        return GaussianField(mean, vectors[:, :rank] * np.sqrt(values[:rank]) / roots[:, None])

    def transform(self, xi: Array) -> Array:
        return self.mean + (self.modes @ xi.T).T

    def push(self, xi: Array, direction: Array) -> Array:
        return self.modes @ direction

    def pull(self, xi: Array, dual: Array) -> Array:
        return self.modes.T @ dual

    def bend(self, xi: Array, dual: Array, direction: Array) -> Array:
        return np.zeros(self.dimension)

    def rate(self, theta: Array) -> float:
        """½ (θ - mean)ᵀ C⁻¹ (θ - mean), or infinity where the modes cannot reach θ."""
        from scipy.sparse.linalg import lsqr

        offset = np.asarray(theta, float) - self.mean
        xi = lsqr(self.modes, offset, atol=1e-14, btol=1e-14, conlim=1e14, iter_lim=20 * self.dimension)[0]
        return (
            float(xi @ xi / 2) if np.linalg.norm(self.modes @ xi - offset) <= 1e-6 * np.linalg.norm(offset) else np.inf
        )


class Gaussian(GaussianField):
    """A correlated Gaussian vector."""

    def __init__(self, mean: Array | float, covariance: Array) -> None:
        super().__init__(mean, GaussianField.from_covariance(mean, covariance).modes)


class _Componentwise(Distribution):
    def slopes(self, xi: Array) -> Array:
        raise NotImplementedError

    def push(self, xi: Array, direction: Array) -> Array:
        return self.slopes(xi) * direction

    def pull(self, xi: Array, dual: Array) -> Array:
        return self.slopes(xi) * dual


class Independent(_Componentwise):
    """Independent continuous SciPy distributions. Each tail is mapped from its own side, to keep its digits."""

    def __init__(self, marginals: Sequence[Any]) -> None:
        self.dimension = len(marginals)
        self._groups: dict[Any, list[int]] = {}
        for column, marginal in enumerate(marginals):
            if not _is_continuous(marginal):
                raise InputError(
                    f"Marginal {column} is not a continuous SciPy distribution with valid parameters, "
                    "such as scipy.stats.norm(0, 1)."
                )
            self._groups.setdefault(marginal, []).append(column)
        if not marginals:
            raise InputError("The distribution has no marginals.")

    def transform(self, xi: Array) -> Array:
        theta = np.empty_like(xi, float)
        for marginal, columns in self._groups.items():
            part = xi[..., columns]
            if _family(marginal) == "norm":
                theta[..., columns] = marginal.mean() + marginal.std() * part
                continue
            lower, upper = (marginal.ppf, marginal.isf) if hasattr(marginal, "ppf") else (marginal.icdf, marginal.iccdf)
            tail = special.ndtr(-np.abs(part))
            theta[..., columns] = np.where(part < 0, lower(tail), upper(tail))
        return theta

    def slopes(self, xi: Array) -> Array:
        theta, log_density = self.transform(xi), np.empty(self.dimension)
        for marginal, columns in self._groups.items():
            log_density[columns] = marginal.logpdf(theta[columns])
        return np.exp(-(xi**2 + np.log(2 * np.pi)) / 2 - log_density)


def _family(marginal: Any) -> str | None:
    return getattr(getattr(marginal, "dist", None), "name", None)


def _is_continuous(marginal: Any) -> bool:
    try:
        median = marginal.median()
        return np.ndim(median) == 0 and bool(np.isfinite(median)) and marginal.logpdf(median) < np.inf
    except (AttributeError, TypeError):
        return False


class Exponential(_Componentwise):
    """Independent exponentials with the given rates α."""

    def __init__(self, rates: Sequence[float] | Array) -> None:
        self.rates = np.asarray(rates, float)
        if self.rates.ndim != 1 or not (self.rates > 0).all():
            raise InputError("The rates must be a list of positive numbers.")
        self.dimension = len(self.rates)

    def transform(self, xi: Array) -> Array:
        return -special.log_ndtr(-xi) / self.rates

    def slopes(self, xi: Array) -> Array:
        return hazard(xi) / self.rates

    def rate(self, theta: Array) -> float:
        """Cramér's rate function, Σ αθ - 1 - log(αθ)."""
        scaled = self.rates * theta
        return float(np.sum(scaled - 1 - np.log(scaled))) if (scaled > 0).all() else np.inf

    def rate_coordinates(self) -> Distribution:
        return _ExponentialRate(self.rates)


class _ExponentialRate(_Componentwise):
    """ξ is the signed root of twice the rate function, so u = log(αθ) solves e^u - 1 - u = ξ²/2."""

    def __init__(self, rates: Array) -> None:
        self.rates, self.dimension = rates, len(rates)

    def _logs(self, xi: Array) -> Array:
        far = np.abs(xi) > 1e-3
        u = np.where(xi > 0, np.log1p(np.abs(xi) + xi**2 / 2), xi - xi**2 / 2)
        for _ in range(12):
            u = u - np.divide(np.expm1(u) - u - xi**2 / 2, np.expm1(u), out=np.zeros_like(u), where=far)
        return np.where(far, u, xi - xi**2 / 6 + xi**3 / 36)

    def transform(self, xi: Array) -> Array:
        return np.exp(self._logs(xi)) / self.rates

    def slopes(self, xi: Array) -> Array:
        return np.divide(xi, -np.expm1(-self._logs(xi)), out=np.ones(self.dimension), where=xi != 0) / self.rates


def hazard(x: Any) -> Any:
    """φ(x) / Φ(-x)."""
    return np.sqrt(2 / np.pi) / special.erfcx(x / np.sqrt(2))
