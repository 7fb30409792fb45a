"""Reads reliability benchmark problems: JSON with a limit state `g` in NumPy, its marginals and its probability."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import stats


class Problem(NamedTuple):
    name: str
    function: Callable[[Any], Any]  # -g, so that the event is function ≥ 0
    marginals: list[Any]
    specifications: list[dict[str, Any]]
    log_probability: float


def _marginal(m: dict[str, Any]) -> Any:
    if m["type"] == "normal":
        return stats.norm(m["mean"], m["std"])
    if m["type"] == "uniform":
        return stats.uniform(m["lower"], m["upper"] - m["lower"])
    if m["type"] == "exponential":
        return stats.expon(scale=1 / m["rate"])
    variance = np.log1p((m["std"] / m["mean"]) ** 2)
    return stats.lognorm(np.sqrt(variance), scale=m["mean"] * np.exp(-variance / 2))


def read_problems(path: Path) -> list[Problem]:
    """The formulas are run as Python, so the file must be one that you trust."""
    problems = []
    for p in json.loads(path.read_text())["problems"]:
        distinct = {str(m): _marginal(m) for m in p["marginals"]}
        log = p.get("log_probability") or (np.log(p["probability"]) if p["probability"] else -np.inf)
        function = eval(f"lambda x: -({p['g']})", {"np": np})
        problems.append(Problem(p["name"], function, [distinct[str(m)] for m in p["marginals"]], p["marginals"], log))
    return problems
