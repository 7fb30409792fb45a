"""Triangle meshes in gmsh's and XDMF's formats, and fields for ParaView."""

import contextlib
import io
import re
import shutil
import tempfile
from dataclasses import dataclass
from pathlib import Path

import meshio
import numpy as np
import pyproj

from tsunami_ldt.arrays import Array, Indices
from tsunami_ldt.errors import InputError
from tsunami_ldt.formats.textfiles import first_bytes, open_text
from tsunami_ldt.geometry.longitudes import unwrap
from tsunami_ldt.geometry.mesh import Mesh, boundary_edges, edge_keys

OPEN_GROUPS = ("open", "sea")


@dataclass(frozen=True, eq=False)
class MeshFile:
    lonlat: Array
    cells: Indices
    elevation: Array  # the point data "elevation", or else the third coordinate
    open_facets: Indices | None  # None if the file names no boundary


def read_mesh(path: Path, crs: str | None) -> MeshFile:
    """Coordinates are longitude and latitude, unless `crs` names their projection."""
    data = _parse(path)
    kinds = set(data.cells_dict) - {"vertex", "line"}
    if kinds != {"triangle"}:
        raise InputError(f"{path} must hold linear triangles only. It has: {', '.join(sorted(kinds)) or 'no cells'}.")
    used, cells = np.unique(np.unique(np.sort(data.cells_dict["triangle"], axis=1), axis=0), return_inverse=True)
    cells, points = cells.reshape(-1, 3), np.asarray(data.points, float)[used]
    lon, lat = points[:, 0], points[:, 1]
    if crs:
        try:
            lon, lat = pyproj.Transformer.from_crs(crs, "+proj=longlat +ellps=WGS84", always_xy=True).transform(
                lon, lat
            )
        except pyproj.exceptions.ProjError as error:
            raise InputError(f"mesh.crs is not a known coordinate system: {error}") from error
    if not (np.abs(lat).max() <= 90 and np.abs(lon).max() <= 720):
        raise InputError(
            f'The coordinates in {path} are not degrees. Name their projection in mesh.crs, such as "EPSG:32654".'
        )
    lon = unwrap(lon, lon[0])
    heights = points[:, 2] if points.shape[1] == 3 else np.zeros(len(points))
    elevation = np.ravel(data.point_data["elevation"])[used] if "elevation" in data.point_data else heights
    return MeshFile(np.column_stack([lon, lat]), cells, np.asarray(elevation, float), _open_facets(data, used, cells))


def _parse(path: Path) -> meshio.Mesh:
    head = first_bytes(path, 400).replace(b"\0", b"")
    try:
        with contextlib.redirect_stdout(io.StringIO()), tempfile.NamedTemporaryFile("w", encoding="utf-8") as clean:
            if b"$MeshFormat" not in head:
                return meshio.xdmf.read(str(path))
            if re.search(rb"\$MeshFormat\s+\S+ 1 ", head):  # binary
                return meshio.gmsh.read(str(path))
            with open_text(path) as text:
                shutil.copyfileobj(text, clean)
            clean.flush()
            return meshio.gmsh.read(clean.name)
    except Exception as error:  # The parsers let through whatever a damaged file causes.
        raise InputError(f"{path} cannot be read as a gmsh or XDMF mesh: {error!r}") from error


def _open_facets(data: meshio.Mesh, used: Indices, cells: Indices) -> Indices | None:
    rim = boundary_edges(cells)
    if "open" in data.point_data:
        return rim[(np.ravel(data.point_data["open"])[used][rim] != 0).all(axis=1)]
    groups = {name.lower(): tag for name, (tag, dimension) in data.field_data.items() if dimension == 1}
    labels = data.cell_data_dict.get("gmsh:physical", {}).get("line")
    if labels is None or not groups.keys() & {*OPEN_GROUPS, "wall", "coast"}:
        return None
    lines = data.cells_dict["line"][np.isin(labels, [groups[name] for name in OPEN_GROUPS if name in groups])]
    return rim[np.isin(edge_keys(used[rim], len(data.points)), edge_keys(lines, len(data.points)))]


def write_mesh(path: Path, mesh: Mesh, lonlat: Array) -> None:
    """A gmsh file that `read_mesh` reads back, with the elevation as the third coordinate."""
    tags = [np.full(len(mesh.open_facets), 1), np.full(len(mesh.cells), 2)]
    data = meshio.Mesh(
        np.column_stack([lonlat, mesh.elevation]),
        [("line", mesh.open_facets), ("triangle", mesh.cells)],
        cell_data={"gmsh:physical": tags, "gmsh:geometrical": tags},
        field_data={"open": np.array([1, 1]), "water": np.array([2, 2])},
    )
    meshio.gmsh.write(str(path), data, fmt_version="2.2", binary=False, float_fmt=".8g")


def write_fields(path: Path, mesh: Mesh, fields: dict[str, Array]) -> None:
    """A VTU file of values at the vertices, in the projection's metres."""
    points = np.column_stack([mesh.points, np.zeros(len(mesh.points))])
    meshio.vtu.write(str(path), meshio.Mesh(points, [("triangle", mesh.cells)], point_data=fields))
