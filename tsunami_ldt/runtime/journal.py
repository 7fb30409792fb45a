"""The restart file: every finished model run, appended as it ends.

A study is a deterministic function of its model runs, so resuming means running it again and
answering from here. Each line is a CRC-32 in hexadecimal, a space, and JSON: the request's hash and
the result's arrays as [shape, base64 of little-endian doubles], or [shape, base64, "<f4"] in single
precision. A line counts whole or not at all.
"""

import base64
import json
import os
import threading
import time
import zlib
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np

from tsunami_ldt.arrays import Array
from tsunami_ldt.runtime.folder import write_error

SYNC_SECONDS = 5.0
"""The most work that a power cut can lose. A killed process loses only the runs under way."""


def _encode(array: Array) -> list[Any]:
    if array.dtype == np.float32:
        return [array.shape, base64.b64encode(array.astype("<f4").tobytes()).decode(), "<f4"]
    return [array.shape, base64.b64encode(array.astype("<f8").tobytes()).decode()]


def _decode(shape: list[int], data: str, dtype: str = "<f8") -> Array:
    return np.frombuffer(base64.b64decode(data), dtype).reshape(shape).copy()


class Journal:
    def __init__(self, path: Path) -> None:
        self.path, self._lock, self._synced = path, threading.Lock(), time.monotonic()
        self._results: dict[str, tuple[Array, ...]] = {}
        try:
            self._file = open(path, "a+b", buffering=0)  # noqa: SIM115
            whole = 0  # bytes in finished lines
            with open(path, "rb") as lines:
                for line in takewhile(lambda line: line.endswith(b"\n"), lines):
                    whole += len(line)
                    if line[:8] == b"%08x" % zlib.crc32(line[9:-1]):
                        key, arrays = json.loads(line[9:])
                        self._results[key] = tuple(_decode(*array) for array in arrays)
            self._file.truncate(whole)
        except OSError as error:
            raise write_error(path, error) from error

    def __len__(self) -> int:
        return len(self._results)

    def get(self, key: str) -> tuple[Array, ...] | None:
        return self._results.get(key)

    def put(self, key: str, result: tuple[Array, ...]) -> None:
        text = json.dumps([key, [_encode(array) for array in result]]).encode()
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
