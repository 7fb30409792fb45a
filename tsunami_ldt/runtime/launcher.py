"""Was this process started as one of several MPI ranks? Only its environment can tell, before MPI starts."""

from collections.abc import Mapping
from dataclasses import dataclass

SIZE_AND_RANK = (
    ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),  # Open MPI's mpirun
    ("PMI_SIZE", "PMI_RANK"),  # MPICH's and Intel's, and srun --mpi=pmi2
    ("SLURM_STEP_NUM_TASKS", "PMIX_RANK"),  # srun --mpi=pmix. Every Slurm step has the first, MPI or not.
)

MPIRUN_MARKS = ("OMPI_COMM_WORLD_SIZE", "MPI_LOCALNRANKS")
"""Set by an mpirun, and never by srun."""


@dataclass(frozen=True)
class Place:
    rank: int = 0
    size: int = 1


def place(environment: Mapping[str, str]) -> Place:
    if in_slurm_shell(environment):
        return Place()
    for names in SIZE_AND_RANK:
        size, rank = (environment.get(name, "") for name in names)
        if size.isdigit() and rank.isdigit():
            return Place(int(rank), int(size))
    return Place()


def in_slurm_shell(environment: Mapping[str, str]) -> bool:
    """Typed into `srun --pty bash`. Its shell may carry MPI's variables, but no other task runs the command."""
    return "SLURM_PTY_PORT" in environment and not any(name in environment for name in MPIRUN_MARKS)
