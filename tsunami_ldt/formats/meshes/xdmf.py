"""XDMF meshes, with the point data `elevation` and `open`."""

from pathlib import Path

import meshio
import numpy as np

from tsunami_ldt.formats.meshes.tagged import TaggedMesh


def read_xdmf(path: Path) -> TaggedMesh:
    return from_meshio(meshio.xdmf.read(str(path)))


def from_meshio(data: meshio.Mesh) -> TaggedMesh:
    """The elevation is the point data of that name, or else the third coordinate."""
    points = np.asarray(data.points, float)
    heights = points[:, 2] if points.shape[1] == 3 else np.zeros(len(points))
    elevation = np.ravel(data.point_data.get("elevation", heights)).astype(float)
    marks = np.ravel(data.point_data["open"]) != 0 if "open" in data.point_data else None
    cells = {kind: block for kind, block in data.cells_dict.items() if kind not in ("vertex", "line")}
    return TaggedMesh(points[:, :2], elevation, cells, open_points=marks)
