"""Two services of the processor that Numba does not offer: flushing subnormal numbers, and a barrier for threads."""

import platform
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from tsunami_ldt.arrays import Indices
from tsunami_ldt.waves.compiled.simd import inlined

FLUSH_SUBNORMALS = 0x9FC0
"""x86's default floating-point mode, with flush-to-zero and denormals-are-zero. The faint tail ahead of a wave is
subnormal in single precision, and such numbers take x86 a hundred times as long. ARM needs no help."""

SPINS = 2000
"""About a microsecond of waiting, after which a thread offers its core to others."""

_X86 = platform.machine().lower() in ("x86_64", "amd64")
_yield_core = types.ExternalFunction("sched_yield", types.int32())


def _swap_mode(_: Any, mode: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if not _X86:
            return values[0]
        slot = cgutils.alloca_once(builder, ir.IntType(32))
        slot.align = 64  # This aligns the caller's stack. A spilled vector that straddles two pages halves its speed.
        kind = ir.FunctionType(ir.VoidType(), [slot.type])
        builder.call(cgutils.get_or_insert_function(builder.module, kind, "llvm.x86.sse.stmxcsr"), [slot])
        previous = builder.load(slot)
        builder.store(builder.trunc(values[0], ir.IntType(32)), slot)
        builder.call(cgutils.get_or_insert_function(builder.module, kind, "llvm.x86.sse.ldmxcsr"), [slot])
        return builder.zext(previous, ir.IntType(64))

    return types.int64(types.int64), lower


def _count(_: Any, counter: Any, amount: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = context.make_array(counter)(context, builder, values[0]).data
        return builder.atomic_rmw("add", address, values[1], "seq_cst")

    return types.int64(counter, types.int64), lower


def _peek(_: Any, counter: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load_atomic(context.make_array(counter)(context, builder, values[0]).data, "acquire", 8)

    return types.int64(counter), lower


swap_mode: Any = intrinsic(_swap_mode)
"""Sets this thread's floating-point mode, and returns the one before."""
_add_atomically: Any = intrinsic(_count)
_read_atomically: Any = intrinsic(_peek)


@inlined
def wait_for_team(arrivals: Indices, team: int) -> None:
    """Returns once all `team` threads have called it. `arrivals` is their shared counter, of one int64."""
    if team == 1:
        return
    everyone = (_add_atomically(arrivals, 1) // team + 1) * team
    spins = 0
    while _read_atomically(arrivals) < everyone:
        spins += 1
        if spins > SPINS:
            _yield_core()
