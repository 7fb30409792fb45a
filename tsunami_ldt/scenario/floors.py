"""The sea floor of a 2D scenario, from its grids or its mesh file."""

from functools import partial

import numpy as np

from tsunami_ldt.arrays import Array
from tsunami_ldt.errors import InputError
from tsunami_ldt.formats.meshes import read_mesh
from tsunami_ldt.geometry.grids import Box, GridOptions, read_grid, sample_grids
from tsunami_ldt.geometry.mesh import Mesh, boundary_edges
from tsunami_ldt.geometry.projection import Projection
from tsunami_ldt.scenario.input_keys import Bathymetry
from tsunami_ldt.scenario.schema import Settings
from tsunami_ldt.source.globe import in_space
from tsunami_ldt.source.subfaults import Floor


def grid_options(keys: Bathymetry) -> GridOptions:
    return GridOptions(keys.variable, keys.positive, keys.unit, keys.crs)


def grid_sampler(keys: Bathymetry, box: Box) -> partial:
    return partial(sample_grids, [read_grid(path, box, grid_options(keys)) for path in keys.grid or ()])


def domain_box(settings: Settings) -> Box:
    if settings.mesh.file:
        return Box.around(read_mesh(settings.mesh.file, settings.mesh.crs).lonlat)
    assert settings.bathymetry.box is not None
    return Box.of(*settings.bathymetry.box)


def floor_near(settings: Settings, box: Box) -> Floor:
    """The elevation around a fault, which may reach past the data: there the nearest known value stands in."""
    from scipy.spatial import KDTree

    keys = settings.bathymetry
    if not keys.grid:
        assert settings.mesh.file is not None
        data = read_mesh(settings.mesh.file, settings.mesh.crs)
        vertices = KDTree(in_space(data.lonlat))
        return lambda lon, lat: data.elevation[vertices.query(in_space(np.column_stack([lon, lat])))[1]]

    grids, problems = [], []
    for path in keys.grid:
        try:
            grids.append(read_grid(path, box, grid_options(keys)))
        except InputError as error:  # A fine grid of the coast need not reach the fault.
            problems.append(error)

    def floor(lon: Array, lat: Array) -> Array:
        elevation = np.full(len(lon), np.nan)
        for grid in grids:
            elevation = np.where(np.isnan(elevation), grid.sample(lon, lat), elevation)
        known, points = np.isfinite(elevation), in_space(np.column_stack([lon, lat]))
        if not known.any():
            cause = problems[-1] if problems else "The bathymetry does not cover it."
            raise InputError(f'datum = "sea-floor" needs the depth of water above the fault. {cause}')
        return elevation[known][KDTree(points[known]).query(points)[1]]

    return floor


def mesh_from_file(settings: Settings) -> tuple[Projection, Mesh, tuple[str, ...]]:
    path, keys = settings.mesh.file, settings.bathymetry
    assert path is not None
    data = read_mesh(path, settings.mesh.crs, settings.mesh.open)
    (west, south), (east, north) = data.lonlat.min(axis=0), data.lonlat.max(axis=0)
    projection, notes = Projection(Box(west, east, south, north)), []
    elevation = grid_sampler(keys, projection.box)(*data.lonlat.T) if keys.grid else data.elevation
    if not elevation.min() < 0 or (not keys.shore_depth and elevation.max() >= 0):
        raise InputError(
            f"There is land in {path}, or it has no depths. Its third coordinate, or its point data "
            "'elevation', must be "
            "negative; or name a bathymetry.grid. bathymetry.shore_depth deepens shallower vertices."
        )
    if keys.shore_depth and (shallow := np.count_nonzero(elevation > -keys.shore_depth)):
        notes.append(f"{shallow} vertices were deepened to bathymetry.shore_depth, {keys.shore_depth:g} m.")
        elevation = np.minimum(elevation, -keys.shore_depth)
    open_facets = data.open_facets
    if open_facets is None:
        rim, coast = boundary_edges(data.cells), -2 * elevation.max()
        open_facets = rim[(elevation[rim] < -coast).all(axis=1)]
        notes.append(
            f"The mesh names no 'open' boundary, so its {len(open_facets)} boundary edges deeper than "
            f"{coast:g} m count as sea."
            + (f" mesh.open can name any of: {', '.join(data.boundaries[:20])}." if data.boundaries else "")
        )
    mesh = Mesh(projection.to_metres(data.lonlat), data.cells, elevation, open_facets)
    if not mesh.volumes.min() > 1e-12 * mesh.volumes.max():
        raise InputError(f"{path} has a triangle with no area.")
    return projection, mesh, tuple(notes)
