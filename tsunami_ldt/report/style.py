"""What the figures share. They are drawn without pyplot, so they need no screen and touch no global state."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from tsunami_ldt.runtime.folder import replacing

INK, BLUE, ORANGE, GREEN, RED, PURPLE, SKY = "#1b1f24", "#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9"
SERIES = (BLUE, ORANGE, GREEN, PURPLE, SKY, RED)
"""Okabe and Ito's palette, which survives colour blindness."""

WATER, ROCK = "#d6ebf7", "#e6dccb"


def figure(columns: int = 1, rows: int = 1, height: float = 4.4, **options: Any) -> tuple[Figure, Any]:
    canvas = Figure(figsize=(9, height), layout="constrained")
    return canvas, canvas.subplots(rows, columns, **options)


def label(axes: Any, x: str, y: str, title: str = "") -> None:
    axes.set(xlabel=x, ylabel=y)
    axes.set_title(title, loc="left", fontsize=11)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25, linewidth=0.6)


@contextmanager
def missing_glyphs_allowed() -> Iterator[None]:
    """The figures' font lacks some scripts. A site's name then shows as boxes there, and in full in the tables."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support", UserWarning)
        yield


def save(canvas: Figure, path: Path) -> None:
    with replacing(path) as temporary, missing_glyphs_allowed():
        canvas.savefig(temporary, dpi=120, metadata={"Software": None})
