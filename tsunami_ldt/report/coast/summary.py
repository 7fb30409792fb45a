"""A coast's results on the terminal."""

import textwrap

import numpy as np
from rich import box
from rich.table import Column, Table

from tsunami_ldt.report.coast.tables import Record
from tsunami_ldt.runtime.display import console

HEADINGS = (
    "Years",
    "Lowest\n(m)",
    "Median\n(m)",
    "Highest\n(m)",
    "Highest\nat",
    "Standard\nerror",
    "Mesh\nerror",
    "Trusted",
)


def print_summary(results: Record) -> None:
    out, sites = console(), results["sites"]
    columns = (Column(heading, justify="right") for heading in HEADINGS)
    table = Table(*columns, box=box.SIMPLE_HEAD, collapse_padding=True, pad_edge=False, show_edge=False)
    for i, years in enumerate(results["return_periods"]):
        levels = [site["levels"][i] for site in sites]
        heights = np.array([level["height"] for level in levels])
        mesh_errors = [abs(level["mesh_error"]) for level in levels if level["mesh_error"] is not None]
        table.add_row(
            f"{years:,.12g}",
            *(f"{height:.3g}" for height in np.quantile(heights, [0, 0.5, 1])),
            _printable(sites[heights.argmax()]["name"])[:20],
            f"{np.median([level['standard_error'] for level in levels]):.1%}",
            f"{np.median(mesh_errors):.1%}" if mesh_errors else "",
            f"{sum(level['trusted'] for level in levels)} of {len(sites)}",
        )
    out.print("\nHeights along the coast, with the median site's errors", style="bold")
    out.print(table)
    out.print()
    if description := results["scenario"].get("description"):
        out.print(_printable(description))
    for text in results["warnings"]:
        width = out.width if out.is_terminal else 10_000
        out.print(textwrap.fill(f"Warning: {text}", width, subsequent_indent="  "), style="yellow")


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)
