"""The dolfinx engine: UFL forms, assembled by DOLFINx and taped by pyadjoint, in 1D and 2D."""

from mpi4py import MPI  # noqa: F401  MPI must start before DOLFINx loads.
