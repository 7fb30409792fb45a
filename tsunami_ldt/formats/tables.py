"""The earlier name of `faults.read_fault`."""

from collections.abc import Mapping
from pathlib import Path

from tsunami_ldt.formats.faults import TableOptions, read_fault
from tsunami_ldt.source.subfaults import Subfaults


def read_subfaults(path: Path, reference: str | None, units: Mapping[str, str], datum: float = 0.0) -> Subfaults:
    return read_fault(path, TableOptions(reference, units), datum).fault
