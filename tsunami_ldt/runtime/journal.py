"""The restart file: every finished model run, appended as it ends.

A study is a deterministic function of its model runs, so resuming means running it again and
answering from here. Each line is a CRC-32 in hexadecimal, a space, and JSON: the request's hash and
the result's arrays as [shape, base64 of little-endian doubles]. A line counts whole or not at all.
"""

import base64
import json
import os
import threading
import time
import zlib
from pathlib import Path

import numpy as np

from tsunami_ldt.arrays import Array
from tsunami_ldt.runtime.folder import write_error

SYNC_SECONDS = 5.0
"""The most work that a power cut can lose. A killed process loses only the runs under way."""


class Journal:
    def __init__(self, path: Path) -> None:
        self.path, self._lock, self._synced = path, threading.Lock(), time.monotonic()
        self._results: dict[str, tuple[Array, ...]] = {}
        try:
            self._file = open(path, "a+b", buffering=0)  # noqa: SIM115
            content = path.read_bytes()
            self._file.truncate(content.rfind(b"\n") + 1)
        except OSError as error:
            raise write_error(path, error) from error
        for line in content.split(b"\n")[:-1]:
            if line[:8] == b"%08x" % zlib.crc32(line[9:]):
                key, arrays = json.loads(line[9:])
                self._results[key] = tuple(
                    np.frombuffer(base64.b64decode(data), "<f8").reshape(shape).copy() for shape, data in arrays
                )

    def __len__(self) -> int:
        return len(self._results)

    def get(self, key: str) -> tuple[Array, ...] | None:
        return self._results.get(key)

    def put(self, key: str, result: tuple[Array, ...]) -> None:
        arrays = [[array.shape, base64.b64encode(array.astype("<f8").tobytes()).decode()] for array in result]
        text = json.dumps([key, arrays]).encode()
        line = b"%08x %s\n" % (zlib.crc32(text), text)
        with self._lock:
            try:
                while line:
                    line = line[self._file.write(line) :]
                if time.monotonic() > self._synced + SYNC_SECONDS:
                    os.fsync(self._file.fileno())
                    self._synced = time.monotonic()
            except OSError as error:
                raise write_error(self.path, error) from error
            self._results[key] = result

    def close(self) -> None:
        self._file.close()
