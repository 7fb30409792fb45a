"""The earlier names of what is in `meshes`."""

from tsunami_ldt.formats.meshes import read_mesh
from tsunami_ldt.formats.meshes.gmsh import write_mesh
from tsunami_ldt.formats.meshes.vtu import write_fields

__all__ = ["read_mesh", "write_fields", "write_mesh"]
