"""Weighted sums of short rows, `weights @ rows`, for use inside kernels.

Numba vectorises only long loops, so the innermost sum is written for the compiler, in LLVM's
portable form. Its plain statement, `_sum_block`, runs with NUMBA_DISABLE_JIT and gives the same
digits. Neither checks its indices. docs/speed.md gives the gain.
"""

from typing import Any

import numpy as np
from numba import config, types
from numba.core import cgutils
from numba.core.cgutils import ir
from numba.extending import intrinsic

from .arrays import Floats, Indices
from .kernel import inner_kernel

_LANES = 12  # columns that are summed at once


def padded(rows: Floats) -> Floats:
    """Return the rows with zeros appended, up to a length that the sums below take."""
    longer = np.zeros((*rows.shape[:-1], rows.shape[-1] + -rows.shape[-1] % _LANES))
    longer[..., : rows.shape[-1]] = rows
    return longer


@inner_kernel
def weighted_row_sum(out: Floats, weights: Floats, rows: Floats) -> None:
    """Write Σ_n weights[n] × rows[n] to the start of `out`. The rows must be `padded`."""
    for block in range(rows.shape[1] // _LANES):
        _sum_block(out, weights, rows, None, block * _LANES)


@inner_kernel
def weighted_sum_of_chosen_rows(
    out: Floats, weights: Floats, rows: Floats, chosen: Indices
) -> None:
    """Write Σ_n weights[n] × rows[chosen[n]] to the start of `out`. The rows must be `padded`.

    The index n may run over several axes, which `weights` and `chosen` have alike.
    """
    for block in range(rows.shape[1] // _LANES):
        _sum_block(out, weights, rows, chosen, block * _LANES)


def _sum_block(
    out: Floats, weights: Floats, rows: Floats, chosen: Indices | None, first: int
) -> None:
    """Sum the columns from `first` on, over the chosen rows or over all."""
    lanes, terms = slice(first, first + _LANES), rows if chosen is None else rows[chosen.ravel()]
    out[lanes] = sum(weights.flat[n] * terms[n, lanes] for n in range(len(terms)))


def _type_sum_block(_: Any, out: Any, weights: Any, rows: Any, chosen: Any, first: Any) -> Any:
    row, table = types.float64[::1], types.float64[:, ::1]
    factors = types.Array(types.float64, weights.ndim, "C")
    indices = types.none if chosen == types.none else types.Array(types.uint32, chosen.ndim, "C")
    return types.void(row, factors, table, indices, types.intp), _emit_sum_block


def _emit_sum_block(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    def array(position: int) -> Any:
        return context.make_array(signature.args[position])(context, builder, arguments[position])

    def lanes(of: Any, start: Any) -> Any:
        return builder.bitcast(builder.gep(of.data, [start]), vector.as_pointer())

    out, weights, rows, first = array(0), array(1), array(2), arguments[4]
    chosen = None if signature.args[3] == types.none else array(3)
    count = builder.extract_value(rows.shape, 0) if chosen is None else chosen.nitems
    width, vector = builder.extract_value(rows.shape, 1), ir.VectorType(ir.DoubleType(), _LANES)

    total = cgutils.alloca_once_value(builder, vector([0.0] * _LANES))
    with cgutils.for_range(builder, count) as loop:
        row = loop.index
        if chosen is not None:
            row = builder.zext(builder.load(builder.gep(chosen.data, [row])), width.type)
        values = builder.load(lanes(rows, builder.add(builder.mul(row, width), first)), align=8)
        weight, spread = builder.load(builder.gep(weights.data, [loop.index])), vector(None)
        for lane in range(_LANES):
            spread = builder.insert_element(spread, weight, cgutils.int32_t(lane))
        builder.store(builder.fadd(builder.load(total), builder.fmul(spread, values)), total)
    builder.store(builder.load(total), lanes(out, first), align=8)


if not config.DISABLE_JIT:
    _sum_block = intrinsic(_type_sum_block)
