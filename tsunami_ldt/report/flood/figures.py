"""The flood maps over the terrain, and the sites' curves, as pictures for the page."""

import base64
import io
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib.colors import LightSource, LogNorm, Normalize, to_rgb
from matplotlib.figure import Figure

from tsunami_ldt.arrays import Array
from tsunami_ldt.report import style

MOST_LABELS = 15
MOST_CURVES = 6

RELIEF = 25.0
"""The hill shading's exaggeration. A flood plain rises a few metres in a kilometre."""


@dataclass(frozen=True, eq=False)
class MapDrawer:
    """`fields` is the page's data: the images by file name, `sea`, `sites` and `extent`."""

    fields: Mapping[str, Array]
    names: list[str]

    def picture(self, image: Array, label: str, limits: tuple[float, float], colours: str, log: bool = False) -> str:
        """Pixels of NaN show the terrain."""
        west, east, south, north = self.fields["extent"]
        extent = (0, (east - west) / 1e3, 0, (north - south) / 1e3)
        canvas = Figure(figsize=(9, float(np.clip(7.4 * extent[3] / extent[1] + 0.7, 3.5, 8))), layout="compressed")
        axes = canvas.subplots()
        axes.imshow(self._ground, extent=extent, interpolation="nearest")
        norm = (LogNorm if log else Normalize)(*limits)
        shown = axes.imshow(image, colours, norm, extent=extent, interpolation="nearest", alpha=0.88)
        canvas.colorbar(shown, label=label, shrink=0.85)
        for number, (x, y) in enumerate((self.fields["sites"] - [west, south]) / 1e3):
            axes.plot(x, y, "o", color="white", markeredgecolor=style.INK, markersize=5)
            if number < MOST_LABELS:
                backing = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 1}
                name = self.names[number][:30]
                axes.annotate(name, (x, y), (5, 4), textcoords="offset points", size=9, bbox=backing, parse_math=False)
        axes.set(xlabel="East (km)", ylabel="North (km)", xlim=extent[:2], ylim=extent[2:])
        return _data_address(canvas)

    @cached_property
    def _ground(self) -> Array:
        terrain, (west, east) = self.fields["terrain"], self.fields["extent"][:2]
        size, heights = (east - west) / terrain.shape[1], np.nan_to_num(terrain).clip(0)
        light = LightSource().hillshade(np.sqrt(1 + heights), RELIEF, size, size)
        land = np.multiply.outer((0.72 + 0.33 * light) * (1 - 0.2 * heights.clip(max=60) / 60), to_rgb(style.ROCK))
        ground = np.where(self.fields["sea"][..., None], to_rgb(style.WATER), land.clip(0, 1))
        return np.where(np.isnan(terrain)[..., None], 1.0, ground)


def curves_picture(record: Mapping[str, Any]) -> str:
    """Of the sites that flood most often."""
    canvas, axes = style.figure(height=3.8)
    flooded = [site for site in record["sites"] if site["annual_rates"][0]]
    lines, shown = [], sorted(flooded, key=lambda site: -site["annual_rates"][0])[:MOST_CURVES]
    for site, colour in zip(shown, style.SERIES, strict=False):
        seen = np.array(site["annual_rates"]) > 0
        depths, (low, high) = np.array(record["curve_depths"])[seen], np.array(site["annual_rate_intervals"])[seen].T
        lines += axes.semilogy(depths, np.array(site["annual_rates"])[seen], ".-", color=colour)
        axes.fill_between(depths, low, high, color=colour, alpha=0.15, linewidth=0)
    for text in axes.legend(lines, [f" {site['name'][:30]}" for site in shown], frameon=False).get_texts():
        text.set_parse_math(False)
    style.label(axes, "Flow depth (m)", "Annual rate of a greater depth")
    return _data_address(canvas)


def _data_address(canvas: Figure) -> str:
    picture = io.BytesIO()
    with style.missing_glyphs_allowed():
        canvas.savefig(picture, format="png", dpi=100, metadata={"Software": None})
    return "data:image/png;base64," + base64.b64encode(picture.getvalue()).decode()
