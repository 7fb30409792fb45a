"""The life of a command-line process: ranks, threads, signals and errors. It imports nothing heavy until it must."""

import os
import signal
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NoReturn

from tsunami_ldt.errors import TsunamiError

if TYPE_CHECKING:
    from tsunami_ldt.runtime.ranks import Ranks

SIZE_VARIABLES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS")
RANK_VARIABLES = ("OMPI_COMM_WORLD_RANK", "PMI_RANK", "SLURM_PROCID")
THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def _from_launcher(names: tuple[str, ...], default: int) -> int:
    return next((int(os.environ[name]) for name in names if os.environ.get(name, "").isdigit()), default)


def launch(command: Callable[["Ranks | None"], Any]) -> NoReturn:
    """Run `command` on rank 0 while the other ranks serve it, and exit."""
    # The workers fill the cores, and one BLAS thread gives the same digits everywhere.
    os.environ.update(dict.fromkeys(THREAD_VARIABLES, "1"))
    os.environ["PETSC_OPTIONS"] = os.environ.get("PETSC_OPTIONS", "") + " -no_signal_handler"
    if (size := _from_launcher(SIZE_VARIABLES, 1)) == 1:
        os.environ.setdefault("UCX_TLS", "self")  # SLEPc starts MPI, which then needs no network or shared memory.
    sys.setswitchinterval(1e-3)
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="replace", line_buffering=True)  # type: ignore[union-attr]
    ranks, leader = None, _from_launcher(RANK_VARIABLES, 0) == 0

    def stop(number: int, _: Any) -> NoReturn:
        cursor = "\x1b[?25h\n" if os.isatty(2) else ""
        os.write(2, f"{cursor}Stopped. A run's finished work is saved; the same command resumes it.\n".encode())
        if ranks:
            ranks.abort(128 + number)
        os._exit(128 + number)

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, stop if leader else signal.SIG_IGN)
    code: Any = 1
    try:
        if size > 1:
            from tsunami_ldt.runtime.ranks import Ranks

            ranks = Ranks(size)
            if ranks.world.rank:
                ranks.serve()
                sys.exit(0)
        command(ranks)
        code = 0
    except SystemExit as ending:
        code = ending.code
    except (TsunamiError, OSError, MemoryError) as error:
        if leader:
            cause = (
                "There is not enough memory. Use a coarser mesh or lower solver.memory."
                if isinstance(error, MemoryError)
                else error
            )
            print(f"Error: {cause}", file=sys.stderr)
    finally:
        if ranks and ranks.world.rank == 0:
            ranks.stop()
    sys.exit(code)
