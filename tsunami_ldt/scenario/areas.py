"""The site of a 2D scenario."""

from dataclasses import replace

import numpy as np

from tsunami_ldt.errors import InputError
from tsunami_ldt.formats.tables import read_subfaults
from tsunami_ldt.geometry.gauges import disc_gauge, polygon_gauge
from tsunami_ldt.geometry.grids import Box
from tsunami_ldt.geometry.mesh import Mesh, boundary_edges
from tsunami_ldt.geometry.projection import Projection
from tsunami_ldt.geometry.triangulation import triangulate
from tsunami_ldt.scenario.floors import grid_sampler, mesh_from_file
from tsunami_ldt.scenario.schema import Settings
from tsunami_ldt.scenario.site import Site, check_size
from tsunami_ldt.scenario.slices import SHORE_DEPTH

CROSSING_TIME = 60.0


def area_site(settings: Settings) -> tuple[Settings, Site]:
    """The settings with their defaults filled in, and the site."""
    keys = settings.fault
    assert keys.table is not None
    fault = read_subfaults(
        keys.table, keys.reference, {str(k): v for k, v in (keys.units or {}).items()}, keys.datum or 0.0
    )
    settings = settings.with_defaults(
        bathymetry={"shore_depth": SHORE_DEPTH if settings.bathymetry.grid else None},
        fault={"datum": 0.0},
        boundary={"sea": "open"},
        mesh={"crossing_time": None if settings.mesh.file else CROSSING_TIME},
        physics={"flux": "local"},
    )
    projection, mesh, notes = mesh_from_file(settings) if settings.mesh.file else _from_grids(settings)
    check_size(len(mesh.cells), 2, len(fault.depths))
    rim = boundary_edges(mesh.cells)
    opened = np.where(mesh.is_open(rim), settings.boundary.sea == "open", settings.boundary.shore == "open")

    box, (lon, lat) = projection.box, fault.centres.T
    inside = (box.west <= box.unwrap(lon)) & (box.unwrap(lon) <= box.east) & (box.south <= lat) & (lat <= box.north)
    if not inside.any():
        raise InputError(
            f"The fault in {keys.table} lies outside the mesh: its first subfault is at longitude "
            f"{lon[0]:g}, latitude {lat[0]:g}."
        )
    if not inside.all():
        notes += (
            f"{np.count_nonzero(~inside)} subfaults lie outside the mesh; the waves that start there are left out.",
        )

    def site(mesh: Mesh) -> Site:
        gauge = settings.gauge
        if gauge.radius:
            weights = disc_gauge(mesh, projection.to_metres(np.array(gauge.centre)), gauge.radius)
        else:
            weights = polygon_gauge(mesh, projection.to_metres(np.array(gauge.polygon)))
        return Site(mesh, weights, fault, projection.to_degrees(mesh.points), lambda: site(mesh.refined()), notes)

    return settings, site(replace(mesh, open_facets=rim[opened]))


def _from_grids(settings: Settings) -> tuple[Projection, Mesh, tuple[str, ...]]:
    keys = settings.bathymetry
    assert keys.box and keys.shore_depth and settings.mesh.crossing_time
    west, east, south, north = keys.box
    projection = Projection(Box(west, west + (east - west) % 360, south, north))
    return (
        projection,
        triangulate(grid_sampler(keys, projection.box), projection, keys.shore_depth, settings.mesh.crossing_time),
        (),
    )
