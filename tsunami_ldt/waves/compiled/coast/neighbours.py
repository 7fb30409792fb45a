"""Reading the cell beyond an edge, in either arrangement of the lanes.

In a batch, a row of the water is one cell and its lanes are earthquakes, so a neighbour is another row. For a single
earthquake the lanes are different cells, and each has its neighbour in a row and lane of its own. The table of links
says which: it is [row, corner, field] or [row, corner, field, lane]. The kernels are otherwise the same for both.
"""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, overload

from tsunami_ldt.arrays import Array, Indices
from tsunami_ldt.waves.compiled.fluxes import expect_water
from tsunami_ldt.waves.compiled.simd import INLINE, element_type

ROW, NODE_A, NODE_B, LANE = range(4)
"""Fields of the links: the row beyond the edge opposite a corner, its nodes at the edge's ends, and its lane."""

LOWEST_LANE = 1 | 1 << 16 | 1 << 32
"""The first lane's bits in a row's flags."""


def _beyond(_: Any, array: Any, links: Any, row: Any, corner: Any, field: Any, stride: Any, offset: Any) -> Any:
    vector = element_type(array)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data, table = (
            context.make_array(kind)(context, builder, value).data
            for kind, value in zip(signature.args[:2], values, strict=False)
        )
        row, corner, field, stride, offset = values[2:]
        whole = row.type
        first = builder.mul(builder.add(builder.mul(row, whole(3)), corner), whole(LANE + 1))
        width = whole(vector.lanes if links.ndim == 4 else 1)

        def link(field: Any, lane: int) -> Any:
            index = builder.add(builder.mul(builder.add(first, field), width), whole(lane))
            return builder.zext(builder.load(builder.gep(table, [index])), whole)

        start = builder.gep(builder.bitcast(data, vector.llvm.as_pointer()), [offset])
        if links.ndim == 3:
            return builder.load(builder.gep(start, [builder.mul(link(field, 0), stride)]), align=4)
        # Lane by lane: on AMD processors this is faster than a gather instruction.
        numbers, result = builder.bitcast(start, vector.llvm.element.as_pointer()), cgutils.get_null_value(vector.llvm)
        for lane in range(vector.lanes):
            index = builder.add(builder.mul(link(field, lane), builder.mul(stride, width)), link(whole(LANE), lane))
            result = builder.insert_element(result, builder.load(builder.gep(numbers, [index])), ir.IntType(32)(lane))
        return result

    return vector(array, links, *[types.intp] * 5), lower


beyond: Any = intrinsic(_beyond)
"""beyond(array, links, row, corner, field, stride, offset) is element links[row, corner, field] · stride + offset of
the flattened array of vectors, from each neighbour's own lane."""


def expect_beyond(state: Array, links: Indices, row: int, offset: int) -> None:
    """In a batch, start fetching the neighbours of a row that comes soon. One earthquake's water fits in the cache."""
    raise NotImplementedError("for compiled code only")


@overload(expect_beyond, jit_options=INLINE)
def _expect_beyond(state, links, row, offset):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
    def fetch(state, links, row, offset):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
        for corner in range(3):
            expect_water(state, 3 * offset + links[row, corner, NODE_A])
            expect_water(state, 3 * offset + links[row, corner, NODE_B])

    return fetch if links.ndim == 3 else lambda state, links, row, offset: None


def flags_beyond(flags: Indices, links: Indices, row: int, corner: int, offset: int) -> int:
    """The neighbours' flags, each in the lane of the cell that asks."""
    raise NotImplementedError("for compiled code only")


@overload(flags_beyond, jit_options=INLINE)
def _flags_beyond(flags, links, row, corner, offset):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
    if links.ndim == 3:
        return lambda flags, links, row, corner, offset: flags[offset + links[row, corner, ROW]]

    def gathered(flags, links, row, corner, offset):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
        found = 0
        for lane in range(links.shape[3]):
            theirs = flags[offset + links[row, corner, ROW, lane]]
            if theirs:
                found |= (theirs >> links[row, corner, LANE, lane] & LOWEST_LANE) << lane
        return found

    return gathered
