"""Fields for ParaView."""

from pathlib import Path

import meshio
import numpy as np

from tsunami_ldt.arrays import Array
from tsunami_ldt.geometry.mesh import Mesh


def write_fields(path: Path, mesh: Mesh, fields: dict[str, Array]) -> None:
    """A VTU file of values at the vertices, in the projection's metres."""
    points = np.column_stack([mesh.points, np.zeros(len(mesh.points))])
    meshio.vtu.write(str(path), meshio.Mesh(points, [("triangle", mesh.cells)], point_data=fields))
