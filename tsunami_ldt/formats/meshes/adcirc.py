"""ADCIRC's fort.14 and SCHISM's hgrid.gr3: a title, two counts, nodes with depths, elements, and boundaries."""

import itertools
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from tsunami_ldt.formats.meshes.tagged import TaggedMesh, places_of
from tsunami_ldt.formats.textfiles import open_text


def read_adcirc(path: Path) -> TaggedMesh:
    with open_text(path) as file:
        next(file)
        lines = (words for line in file if (words := line.lower().replace(",", " ").strip("\x1a").split()))
        element_count, node_count = map(_integer, next(lines)[:2])
        nodes = np.array([[word.replace("d", "e") for word in words[:4]] for words in _take(lines, node_count)], float)
        triangles = []
        for words in _take(lines, element_count):
            corners = [int(word) for word in words[2 : 2 + int(words[1])]]
            if len(corners) not in (3, 4):
                raise ValueError(f"element {words[0]} is neither a triangle nor a quadrilateral")
            triangles += [corners[:3]] if len(corners) == 3 else [corners[:3], [corners[0], *corners[2:]]]
        chains = _open_chains(lines)

    boundaries = {}
    for number, chain in enumerate(chains or [], 1):
        places = places_of(np.array(chain, int), nodes[:, 0])
        # A chain that rings the mesh need not repeat its first node. Otherwise that last edge is on no boundary.
        boundaries[str(number)] = np.column_stack([places, np.roll(places, -1)])
    if chains is not None:
        boundaries["open"] = np.vstack([np.zeros((0, 2), int), *boundaries.values()])
    return TaggedMesh(
        nodes[:, 1:3], -nodes[:, 3], {"triangle": places_of(np.array(triangles), nodes[:, 0])}, boundaries
    )


def _open_chains(lines: Iterator[list[str]]) -> list[list[int]] | None:
    """The nodes along each open boundary; None if the file ends with its elements."""
    if (count := next(lines, None)) is None:
        return None
    next(lines, None)  # The number of their nodes in all.
    return [[int(words[0]) for words in _take(lines, _integer(next(lines)[0]))] for _ in range(_integer(count[0]))]


def _integer(word: str) -> int:
    """A comment may follow with no space between."""
    return int(re.split(r"[!=]", word)[0])


def _take(lines: Iterator[list[str]], count: int) -> list[list[str]]:
    taken = list(itertools.islice(lines, count))
    if len(taken) < count:
        raise ValueError(f"it ends {count - len(taken)} lines short of a count that it states")
    return taken
