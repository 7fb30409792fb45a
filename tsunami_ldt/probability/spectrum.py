"""The curvature of the event's boundary at a design point."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from tsunami_ldt.arrays import Array
from tsunami_ldt.errors import InputError
from tsunami_ldt.probability import eigensolvers
from tsunami_ldt.probability.design import DesignPoint
from tsunami_ldt.probability.maps import event_map

Eigensolver = Literal["lanczos", "randomised"]


@dataclass(frozen=True, eq=False)
class Curvature:
    """Eigenpairs of λ times F's Hessian in ξ, projected on the tangent plane, by falling magnitude.

    An eigenvalue of 1 or more means that the point is no minimum. `remainder` estimates how much the
    eigenvalues left out would change the logarithm of the probability.
    """

    eigenvalues: Array
    eigenvectors: Array = field(repr=False)
    remainder: float


def curvature(
    model: Any,
    point: DesignPoint,
    *,
    eigensolver: Eigensolver = "lanczos",
    tolerance: float = 0.01,
    max_actions: int = 150,
) -> Curvature:
    """Find eigenpairs until the rest change SORM by less than `tolerance`, or `max_actions` are spent.

    Found pairs are deflated and the rest is probed with a random vector, which also uncovers repeated
    eigenvalues that one Krylov space cannot see.
    """
    if eigensolver not in ("lanczos", "randomised"):
        raise InputError(f"There is no eigensolver {eigensolver!r}. Choose lanczos or randomised.")
    event, solve = event_map(model), getattr(eigensolvers, eigensolver)
    found, values, known = point.normal[:, None], np.empty(0), {}

    def project(vector: Array) -> Array:
        return vector - found @ (found.T @ vector)

    def action(vector: Array) -> Array:
        # A longer Lanczos cycle from the same start repeats the shorter one's vectors.
        key = (np.round(vector, 11) + 0.0).tobytes()
        if key not in known:
            known[key] = point.multiplier * event.hessian_action(point.xi, project(vector))
        return project(known[key])

    random, size, probe = np.random.default_rng(0), 4, None
    while True:
        left = event.dimension - found.shape[1]
        if left <= size:
            basis = np.linalg.qr(project(random.normal(size=(event.dimension, left))))[0]
            matrix = basis.T @ np.array([action(column) for column in basis.T]).reshape(left, event.dimension).T
            new, rotation = np.linalg.eigh((matrix + matrix.T) / 2)
            found, values, remainder = np.column_stack([found, basis @ rotation]), np.append(values, new), 0.0
            break
        if probe is None:
            probe = project(random.normal(size=event.dimension))
            probe /= np.linalg.norm(probe)
        image = action(probe)
        trace, norm = left * abs(probe @ image), np.sqrt(left) * np.linalg.norm(image)
        remainder = float(max(trace, norm) / 2)
        # One probe can miss a large eigenvalue by chance, so the first round runs unless the map is flat.
        if remainder <= (tolerance if len(values) else 1e-4 * tolerance) or len(known) + size > max_actions:
            break
        new, vectors = solve(action, probe, size)
        tangent = np.linalg.norm(found.T @ vectors, axis=0) < 0.1
        if tangent.any():
            found = np.column_stack([found, np.linalg.qr(project(vectors[:, tangent]))[0]])
            size += size // 2 if len(values) else 0
            values, probe = np.append(values, new[tangent]), None
        else:
            size += size // 2
    order = np.argsort(-np.abs(values), kind="stable")
    return Curvature(values[order], found[:, 1:][:, order], remainder)
