"""The fields that the report draws, and the exports of the most likely earthquakes."""

from pathlib import Path
from typing import Any

import numpy as np

from tsunami_ldt.arrays import Array
from tsunami_ldt.formats.dtopo import dtopo_text
from tsunami_ldt.geometry.longitudes import unwrap
from tsunami_ldt.hazard.results import HazardCurve, Point, Study
from tsunami_ldt.model.runs import Runs
from tsunami_ldt.runtime.folder import replacing, write_text
from tsunami_ldt.runtime.workers import Workers
from tsunami_ldt.scenario import Scenario
from tsunami_ldt.source.plane_strain import SliceFault

SAMPLE_UPLIFTS = 8
MOST_SHOWN = 6


def earthquakes_to_show(study: Study) -> list[tuple[str, Array]]:
    """A label and a slip for each, the rarest last."""
    hazard = isinstance(study, HazardCurve)
    points = study.return_levels if isinstance(study, HazardCurve) else study.points
    slips = {point: point.earthquake.slip for point in points if point.earthquake}
    rising = sorted(slips, key=lambda point: point.height)
    if hazard or not rising:
        return [
            (f"{p.return_period:g} years: {p.height:.3g} m, Mw {p.annual.magnitude:.2f}", slips[p])
            for p in rising[-MOST_SHOWN:]
            if p.annual
        ]
    richest, rarest = max(rising, key=lambda point: len(point.mechanisms)), rising[-1]
    listed = enumerate(richest.mechanisms[: MOST_SHOWN - 1], 1)
    shown = [(f"{richest.height:.3g} m, mechanism {i} ({m.share:.1%})", m.earthquake.slip) for i, m in listed]
    if richest is rarest and shown:
        return shown[::-1]
    return [*shown, (f"{rarest.height:.3g} m, most likely", slips[rarest])]


def gather_fields(scenario: Scenario, workers: Workers, earthquakes: list[tuple[str, Array]]) -> dict[str, Any]:
    """The content of fields.npz."""
    site, model = scenario.site, scenario.slip_model()
    basis, slips = site.uplift, np.array([slip for _, slip in earthquakes], float)
    draws = np.random.default_rng(0).normal(size=(SAMPLE_UPLIFTS, model.dimension))
    fields = {
        "format": 1,
        "coordinates": site.coordinates,
        "cells": site.mesh.cells,
        "elevation": site.mesh.elevation,
        "gauge": scenario.problem.vertex_gauge,
        "sample_uplifts": np.array([basis @ model.slip(xi) for xi in draws], np.float32),
    }
    if isinstance(site.fault, SliceFault):
        fields["fault"] = site.fault.edges + np.array([0, scenario.settings.fault.datum])
    else:
        outlines = site.fault.outlines
        outlines[..., 0] = unwrap(outlines[..., 0], site.coordinates[:, 0].mean())
        fields["fault"] = outlines
    if len(slips):
        runs = Runs(workers)
        fields |= {"labels": [label for label, _ in earthquakes], "slips": slips, "uplifts": slips @ basis.T}
        fields |= {"times": scenario.problem.times, "signals": runs.signals(slips)}
        if site.mesh.dimension == 1:
            picture = runs.slice_picture(slips[-1])
            drawn = {"wave_times": picture.times, "wave_distances": picture.distances, "wave": picture.surface}
        else:
            drawn = {"greatest": runs.greatest_surface(slips[-1])}
        fields |= {name: array.astype(np.float32) for name, array in drawn.items()}
    return fields


def write_paraview(path: Path, scenario: Scenario, fields: dict[str, Any]) -> None:
    from tsunami_ldt.formats.meshes.vtu import write_fields

    lon, lat = fields["coordinates"].T
    values = {"longitude": lon, "latitude": lat, "elevation": fields["elevation"], "gauge": fields["gauge"]}
    if "greatest" in fields:
        values |= {"uplift": fields["uplifts"][-1], "greatest_height": fields["greatest"]}
    with replacing(path) as temporary:
        write_fields(temporary, scenario.site.mesh, values)


def write_dtopo(folder: Path, scenario: Scenario, study: Study) -> dict[Point, str]:
    """Export each point's most likely uplift, and return the files' paths in the folder.

    A slice's uplift is in metres along the profile, the same for all y. A 2D fault's is in degrees.
    """
    site = scenario.site
    if isinstance(site.fault, SliceFault):
        half = (scenario.settings.slip.length or np.ptp(site.coordinates)) / 2
        x, y = np.linspace(site.coordinates.min(), site.coordinates.max(), 2001), np.array([-half, half])
        basis = np.tile(site.fault.uplift(x[:, None]), (2, 1))
    else:
        corners = site.fault.outlines.reshape(-1, 2)
        corners[:, 0] = unwrap(corners[:, 0], site.coordinates[:, 0].mean())
        margin = 0.3 * np.ptp(corners, axis=0).max()
        x, y = np.linspace(corners.min(axis=0) - margin, corners.max(axis=0) + margin, 121).T
        basis = site.fault.uplift(np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2))
    written = {}
    for number, point in enumerate(study.all_points, 1):
        if point.earthquake:
            name = f"{point.return_period:g}-years" if point.return_period else f"point-{number}"
            written[point] = f"earthquakes/{name}.tt3"
            write_text(folder / written[point], dtopo_text(x, y, (basis @ point.earthquake.slip).reshape(len(y), -1)))
    return written
