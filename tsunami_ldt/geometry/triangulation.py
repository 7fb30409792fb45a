"""Triangle meshes of the sea in a box, made with gmsh and graded by wave speed."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any

import contourpy
import numpy as np
from scipy import ndimage

from tsunami_ldt.arrays import Array, Indices
from tsunami_ldt.errors import InputError, TsunamiError
from tsunami_ldt.geometry.bisection import MOST_TRIANGLES
from tsunami_ldt.geometry.mesh import Mesh
from tsunami_ldt.geometry.profiles import grading_speed
from tsunami_ldt.geometry.projection import Projection

MOST_PIXELS = 1500
"""A side of the raster on which the coast is traced."""


def triangulate(
    elevation_at: Callable[[Array, Array], Array], projection: Projection, shore_depth: float, crossing_time: float
) -> Mesh:
    """The largest body of water deeper than `shore_depth`. The coast is a wall and the box's sides are open.

    A wave crosses a cell in about `crossing_time`. Inlets and islands smaller than a cell are left out.
    """
    west, east, south, north = projection.box
    corners = projection.to_metres(np.array([[west, south], [east, north]]))
    extent, smallest = corners[1] - corners[0], crossing_time * float(grading_speed(np.array(-shore_depth)))
    pixel = max(smallest / 3, extent.max() / MOST_PIXELS)
    shape = np.maximum(np.ceil(extent / pixel).astype(int) + 1, 4)
    origin, step = np.array([west, south]), np.array([east - west, north - south]) / (shape - 1)
    lats = np.linspace(south, north, shape[1])
    elevation = elevation_at(*np.meshgrid(np.linspace(west, east, shape[0]), lats))

    reach = max(1, round(smallest / pixel))
    water = _main_water(elevation <= -shore_depth, reach)
    # The deepest water within a cell sets its size, or a small cell on a steep coast would set the time step.
    deepest = ndimage.minimum_filter(np.minimum(elevation, -shore_depth), 2 * reach + 1)
    scales = projection.scales(projection.to_metres(np.column_stack([np.full_like(lats, west), lats])))[:, None]
    sizes = crossing_time * ndimage.gaussian_filter(grading_speed(deepest), reach) * scales
    if (count := (2.31 * pixel**2 / sizes[water] ** 2).sum()) > MOST_TRIANGLES:
        raise InputError(
            f"The mesh would have about {count:.1e} triangles; the limit is {MOST_TRIANGLES:.0e}. Raise "
            "mesh.crossing_time."
        )

    def size_at(points: Array) -> Array:
        pixels = (projection.to_degrees(points) - origin) / step
        return ndimage.map_coordinates(sizes, pixels.T[::-1], order=1, mode="nearest")

    smooth = ndimage.gaussian_filter(water.astype(float), reach / 2, mode="nearest")
    outlines: Any = contourpy.contour_generator(z=smooth, fill_type="OuterOffset").filled(0.5, 2)
    points, offsets = outlines
    largest = int(np.argmax([np.ptp(p, axis=0).prod() for p in points]))
    rings: list[tuple[Array, np.ndarray]] = []
    for start, stop in pairwise(offsets[largest]):
        pixels = points[largest][start : stop - 1]
        sides = np.isclose(pixels, 0).sum(axis=1) + np.isclose(pixels, shape - 1).sum(axis=1)
        ring, on_side = _resample(projection.to_metres(origin + pixels * step), sides, size_at)
        if len(ring) >= 5 or not rings:
            rings.append((ring, on_side))
    vertices, cells, open_facets = _fill(rings, size_at, pixel)
    lonlat = projection.to_degrees(vertices).clip([west, south], [east, north])
    depths = np.minimum(elevation_at(*lonlat.T), -shore_depth)
    return Mesh(vertices, cells, depths, open_facets, projection.scales(vertices))


def _main_water(water: np.ndarray, reach: int) -> np.ndarray:
    disc = np.hypot(*np.ogrid[-reach : reach + 1, -reach : reach + 1]) <= reach
    padded = ndimage.binary_opening(ndimage.binary_closing(np.pad(water, 4 * reach, "edge"), disc), disc)
    labels, count = ndimage.label(padded[4 * reach : -4 * reach, 4 * reach : -4 * reach])
    if not count:
        raise InputError("The box holds no water deeper than bathymetry.shore_depth and wider than a cell.")
    return labels == 1 + np.argmax(np.bincount(labels.ravel())[1:])


def _resample(ring: Array, sides: Indices, size_at: Callable[[Array], Array]) -> tuple[Array, np.ndarray]:
    """Points a cell apart on a closed curve, and whether the edge after each lies on the box.

    `sides` counts the box's sides that each point lies on. Corners, and the ends of the coast, are kept.
    """
    along_box = (sides > 0) & (np.roll(sides, -1) > 0)
    breaks = np.flatnonzero((along_box != np.roll(along_box, 1)) | (sides == 2))
    breaks = breaks if len(breaks) else np.array([0])
    ring, along_box = np.roll(ring, -breaks[0], axis=0), np.roll(along_box, -breaks[0])
    closed = np.vstack([ring, ring[:1]])
    count = np.append(0, np.cumsum(np.linalg.norm(np.diff(closed, axis=0), axis=1) / size_at(ring)))
    marks, flags = [], []
    for start, stop in pairwise([*(breaks - breaks[0]), len(ring)]):
        pieces = round(count[stop] - count[start])
        marks += list(np.linspace(count[start], count[stop], pieces, endpoint=False))
        flags += [along_box[start]] * pieces
    return np.column_stack([np.interp(marks, count, axis) for axis in closed.T]), np.array(flags, bool)


def _edges(rings: list[tuple[Array, np.ndarray]]) -> Iterator[Indices]:
    first = 1
    for ring, _ in rings:
        tags = first + np.arange(len(ring))
        yield np.column_stack([tags, np.roll(tags, -1)])
        first += len(ring)


def _fill(
    rings: list[tuple[Array, np.ndarray]], size_at: Callable[[Array], Array], pixel: float
) -> tuple[Array, Indices, Indices]:
    """Vertices, triangles and open edges inside the first ring and outside the rest."""
    try:
        import gmsh
    except (ImportError, OSError) as error:
        raise TsunamiError(
            f"gmsh could not be loaded: {error}. Install it with pip; on Debian or Ubuntu it also needs "
            "apt-get install libglu1-mesa libgl1 libxcursor1 libxft2 libxinerama1 libgomp1."
        ) from error
    boundary, edges = np.vstack([ring for ring, _ in rings]), list(_edges(rings))
    low, high = boundary.min(axis=0), boundary.max(axis=0)
    axes = [np.arange(a, b + 2 * pixel, pixel) for a, b in zip(low, high, strict=True)]
    table = size_at(np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 2)).reshape(len(axes[0]), -1)

    def size(dimension: int, tag: int, x: float, y: float, *_: float) -> float:
        i, j = round((x - low[0]) / pixel), round((y - low[1]) / pixel)
        return float(table[min(max(i, 0), table.shape[0] - 1), min(max(j, 0), table.shape[1] - 1)])

    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        for option, value in (
            ("General.Terminal", 0),
            ("Mesh.MeshSizeExtendFromBoundary", 0),
            ("Mesh.Smoothing", 5),
            ("Mesh.MaxRetries", 1),
        ):
            gmsh.option.setNumber(option, value)
        geo = gmsh.model.geo
        for tag, (x, y) in enumerate(boundary, 1):
            geo.addPoint(x, y, 0, tag=tag)
        loops = [[geo.addLine(int(a), int(b)) for a, b in ring] for ring in edges]
        for line in (line for loop in loops for line in loop):
            geo.mesh.setTransfiniteCurve(line, 2)
        geo.addPlaneSurface([geo.addCurveLoop(loop) for loop in loops])
        geo.synchronize()
        gmsh.model.mesh.setSizeCallback(size)
        gmsh.model.mesh.generate(2)
        tags, coordinates, _ = gmsh.model.mesh.getNodes()
        triangles = gmsh.model.mesh.getElementsByType(2)[1]
        if not len(triangles):
            raise ValueError("no triangles")
    except Exception as error:  # gmsh raises nothing narrower.
        raise TsunamiError(
            f"gmsh could not mesh this coast ({error}). Change mesh.crossing_time or bathymetry.shore_depth."
        ) from error
    finally:
        gmsh.finalize()
    index = np.zeros(int(tags.max()) + 1, np.int64)
    index[tags] = np.arange(len(tags))
    open_edges = np.vstack(edges)[np.concatenate([flags for _, flags in rings])]
    return coordinates.reshape(-1, 3)[:, :2], index[triangles].reshape(-1, 3), index[open_edges]
