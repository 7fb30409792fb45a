"""The dolfinx engine: UFL forms, assembled by DOLFINx and taped by pyadjoint, in 1D and 2D.

Tangents travel as imaginary parts. A function given `x + 1j * TANGENT * dx` returns
`y + 1j * TANGENT * dy`, so one time loop gives the run and its linearisation, and one reverse
loop gives the first- and second-order adjoints.
"""

from mpi4py import MPI  # noqa: F401  MPI must start before DOLFINx loads.

TANGENT = 2.0**-100
"""So small that products of two imaginary parts vanish in round-off: tangents are exact."""
