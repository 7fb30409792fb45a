"""The pool that runs a study's models: threads in one process, or groups of MPI ranks."""

import hashlib
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TYPE_CHECKING, Any

from tsunami_ldt.arrays import Array
from tsunami_ldt.runtime.journal import Journal
from tsunami_ldt.runtime.machine import available_cores

if TYPE_CHECKING:
    from tsunami_ldt.runtime.ranks import Ranks

Result = tuple[Array, ...]
Request = tuple[str, str, tuple[Array, ...]]
"""The model's name, its method and the arguments."""


def execute(models: dict[str, Any], request: Request) -> Result:
    model, operation, arguments = request
    return getattr(models[model], operation)(*arguments)


class Workers:
    """Any thread may submit. A result depends on its request alone, so where and when it runs changes no answer."""

    def __init__(self, ranks: "Ranks | None" = None, threads: int | None = None) -> None:
        self.ranks, self.threads = ranks, threads
        self.journal: Journal | None = None
        self.finished = 0  # runs made here, as opposed to read from the journal
        self._pending: dict[str, Future[Result]] = {}
        self._lock = threading.RLock()

    def load(self, models: dict[str, Any], ranks_per_mesh: int = 1) -> None:
        """Name the models, once. The dolfinx engine takes one request at a time in a process."""
        self._slots: list[Callable[[Request], Result]]
        if self.ranks:
            self._slots = self.ranks.load(models, ranks_per_mesh)
        else:
            threads = (self.threads or available_cores()) if models["base"].engine == "compiled" else 1
            self._slots = [lambda request: execute(models, request)] * threads
        self._idle = dict.fromkeys(range(len(self._slots)), b"")  # each with the point that it last differentiated
        self._executor = ThreadPoolExecutor(len(self._slots))

    @property
    def size(self) -> int:
        return len(self._slots)

    def call(self, model: str, operation: str, *arguments: Array) -> Result:
        return self.submit(model, operation, *arguments).result()

    def map(self, model: str, operation: str, batch: Sequence[tuple[Array, ...]]) -> list[Result]:
        futures = [self.submit(model, operation, *arguments) for arguments in batch]
        return [future.result() for future in futures]

    def submit(self, model: str, operation: str, *arguments: Array) -> "Future[Result]":
        key = hashlib.sha256(
            b"".join([f"{model} {operation}".encode(), *(a.tobytes() for a in arguments)])
        ).hexdigest()[:32]
        with self._lock:
            if self.journal is not None and (known := self.journal.get(key)) is not None:
                done: Future[Result] = Future()
                done.set_result(known)
                return done
            if key not in self._pending:
                self._pending[key] = self._executor.submit(self._run, key, (model, operation, arguments))
            return self._pending[key]

    def close(self) -> None:
        """Drop the queue and wait for the runs under way."""
        if hasattr(self, "_executor"):
            self._executor.shutdown(cancel_futures=True)

    def _run(self, key: str, request: Request) -> Result:
        # A Hessian action is cheaper on the worker that still holds the gradient's tape.
        point = request[2][0].tobytes() if request[1] in ("gradient", "hessian_action") else b""
        with self._lock:
            slot = max(self._idle, key=lambda i: self._idle[i] == point)
            last = self._idle.pop(slot)
        try:
            result = self._slots[slot](request)
            if self.journal is not None:
                self.journal.put(key, result)
            return result
        finally:
            with self._lock:
                self._idle[slot] = point or last
                self.finished += 1
                del self._pending[key]
