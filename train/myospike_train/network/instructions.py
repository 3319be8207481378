"""Instructions that numba has no words for. Only a kernel can call them, on contiguous arrays."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

TILE, ROWS = 16, 4


def _tile(context: Any, builder: Any, kind: Any, array: Any, start: Any) -> Any:
    first = builder.gep(context.make_array(kind)(context, builder, array).data, [start])
    vector = ir.VectorType(context.get_value_type(kind.dtype), TILE)
    return builder.bitcast(first, vector.as_pointer())


@intrinsic
def add_tile(_: Any, sums: Any, place: Any, terms: Any, start: Any) -> Any:
    """Adds a tile of integers to another, at flat indices. A loop would spend longer starting."""

    def code(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        ours = _tile(context, builder, sums, *arguments[:2])
        theirs = _tile(context, builder, terms, *arguments[2:])
        total = builder.add(builder.load(ours, align=1), builder.load(theirs, align=1))
        builder.store(total, ours, align=1)

    return types.void(sums, types.int64, terms, types.int64), code


@intrinsic
def multiply(_: Any, out: Any, left: Any, right: Any, terms: Any, strides: Any) -> Any:
    """Four rows of one tile of a matrix product, from each array's start, summed in registers.

    ``strides`` lead to the next row of ``out``, the next row and term of ``left``, and the next
    term of ``right``. For matrices as small as ours, BLAS spends as long copying as multiplying.
    """

    def code(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        vector, index = ir.VectorType(ir.FloatType(), TILE), arguments[3].type
        out_row, row, term, right_term = cgutils.unpack_tuple(builder, arguments[4])
        factors = context.make_array(left)(context, builder, arguments[1]).data
        sums = [cgutils.alloca_once_value(builder, vector(None)) for _ in range(ROWS)]
        with cgutils.for_range(builder, arguments[3]) as loop:
            place = builder.mul(loop.index, right_term)
            tile = builder.load(_tile(context, builder, right, arguments[2], place), align=1)
            for n, total in enumerate(sums):
                place = builder.add(builder.mul(loop.index, term), builder.mul(index(n), row))
                one = builder.load(builder.gep(factors, [place]))
                one = builder.insert_element(vector(None), one, index(0))
                each = builder.shuffle_vector(one, one, ir.VectorType(ir.IntType(32), TILE)(None))
                product = builder.fmul(each, tile, flags=["contract"])
                builder.store(builder.fadd(builder.load(total), product, flags=["contract"]), total)
        for n, total in enumerate(sums):
            place = _tile(context, builder, out, arguments[0], builder.mul(index(n), out_row))
            builder.store(builder.load(total), place, align=1)

    return types.void(out, left, right, types.int64, types.UniTuple(types.int64, 4)), code


@intrinsic
def peek(_: Any, counter: Any) -> Any:
    """Gives ``counter[0]``, and shows all that threads wrote before they changed it."""

    def code(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        place = context.make_array(counter)(context, builder, arguments[0]).data
        return builder.load_atomic(place, "seq_cst", 8)

    return types.int64(counter), code


@intrinsic
def advance(_: Any, counter: Any, seen: Any) -> Any:
    """Adds one to ``counter[0]`` if it is still ``seen``, and says whether it was."""

    def code(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        place, old = context.make_array(counter)(context, builder, arguments[0]).data, arguments[1]
        swap = builder.cmpxchg(place, old, builder.add(old, old.type(1)), "seq_cst")
        return builder.extract_value(swap, 1)

    return types.boolean(counter, types.int64), code
