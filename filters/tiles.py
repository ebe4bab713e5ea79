"""A value for kernels to compute with: rows of eight float32, which stay in vector registers.

LLVM vectorises long loops well and small blocks badly. A tile takes `+ - * /`, `min` and `max`, with a number
or with another tile of its height. Like the rest of a kernel, loads and stores check no bounds.
"""

import operator
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

Tile = Any  # For annotations. Only compiled code can hold one.
Values = Sequence[ir.Value]
SIDE = 8
INDEX = ir.IntType(32)
# The rounds of a transposition: how far apart the paired rows are, and the lanes that the upper one takes.
ROUNDS = (1, (0, 8, 1, 9, 4, 12, 5, 13)), (2, (0, 1, 8, 9, 4, 5, 12, 13)), (4, (0, 1, 2, 3, 8, 9, 10, 11))


class _TileType(types.Type):
    def __init__(self, height: int) -> None:
        self.height, self.vector = height, ir.VectorType(ir.FloatType(), height * SIDE)
        super().__init__(f"Tile({height})")


@register_model(_TileType)
class _TileModel(models.PrimitiveModel):
    def __init__(self, manager: Any, tile: _TileType) -> None:
        super().__init__(manager, tile, tile.vector)


def _picked(builder: Any, lanes: Iterable[int], first: ir.Value, second: ir.Value | None = None) -> ir.Value:
    """Lanes of the second vector are numbered on from the first's."""
    mask = list(lanes)
    return builder.shuffle_vector(first, second or first, ir.VectorType(INDEX, len(mask))(mask))


def _split(builder: Any, vector: ir.Value, length: int = SIDE) -> Values:
    return [_picked(builder, range(n, n + length), vector) for n in range(0, vector.type.count, length)]


def _joined(builder: Any, parts: Values) -> ir.Value:
    """Their number must be a power of two."""
    if len(parts) == 1:
        return parts[0]
    first, second = _joined(builder, parts[: len(parts) // 2]), _joined(builder, parts[len(parts) // 2 :])
    return _picked(builder, range(2 * first.type.count), first, second)


def _swapped(builder: Any, rows: Values) -> ir.Value:
    """Eight rows transposed; or four, as two squares side by side."""
    for apart, upper in ROUNDS[: len(rows).bit_length() - 1]:
        lower = [lane + max(apart, 2) for lane in upper]
        rows = [
            _picked(builder, lower if n & apart else upper, rows[n & ~apart], rows[n | apart])
            for n in range(len(rows))
        ]
    return _joined(builder, [rows[n] for n in (0, 2, 1, 3, 4, 6, 5, 7)[: len(rows)]])


def _define(function: Callable[..., Any], emit: Callable[[Any, ir.Value, ir.Value], ir.Value]) -> None:
    """Teach numba a function of two tiles, or of a tile and a number, that works lane by lane."""

    def result(first: types.Type, second: types.Type) -> types.Type | None:
        tile, other = (first, second) if isinstance(first, _TileType) else (second, first)
        fits = isinstance(tile, _TileType) and (other == tile or isinstance(other, types.Number))
        return tile if fits else None

    def generate(context: Any, builder: Any, signature: Any, values: Values) -> ir.Value:
        def as_tile(value: ir.Value, kind: types.Type) -> ir.Value:
            if isinstance(kind, _TileType):
                return value
            number, vector = context.cast(builder, value, kind, types.float32), signature.return_type.vector
            return _picked(
                builder, [0] * vector.count, builder.insert_element(vector(None), number, INDEX(0))
            )

        return emit(builder, *map(as_tile, values, signature.args))

    type_callable(function)(lambda context: result)
    for kinds in ((_TileType, _TileType), (_TileType, types.Number), (types.Number, _TileType)):
        lower_builtin(function, *kinds)(generate)


_OPERATIONS: dict[tuple[Any, ...], Any] = {
    (operator.add, operator.iadd): ir.IRBuilder.fadd,
    (operator.sub, operator.isub): ir.IRBuilder.fsub,
    (operator.mul, operator.imul): ir.IRBuilder.fmul,
    # Given no flag, numba would let LLVM refine an estimate, which is slower than dividing.
    (operator.truediv, operator.itruediv): partial(ir.IRBuilder.fdiv, flags=["nnan"]),
    (min,): lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b),
    (max,): lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b),
}
for _functions, _emit in _OPERATIONS.items():
    for _function in _functions:
        _define(_function, _emit)


def _pointers(context: Any, builder: Any, signature: Any, values: Values, height: int) -> Values:
    """To each row of the tile at the (array, start, step) that the arguments begin with, or to them all."""
    kind = signature.args[0]
    runs = 1 if getattr(signature.args[2], "literal_value", None) == SIDE else height
    start, step = (context.cast(builder, values[n], signature.args[n], types.intp) for n in (1, 2))
    corner = builder.gep(context.make_array(kind)(context, builder, values[0]).data, [start])
    pointer = ir.VectorType(context.get_data_type(kind.dtype), SIDE * height // runs).as_pointer()
    return [
        builder.bitcast(builder.gep(corner, [builder.mul(step, step.type(n))]), pointer) for n in range(runs)
    ]


def _holds(array: types.Type, *dtypes: types.Type) -> bool:
    return isinstance(array, types.Array) and array.layout == "C" and array.dtype in dtypes


@intrinsic(prefer_literal=True)
def load(typing: Any, array: Any, start: Any, step: Any, height: Any) -> Any:
    """From a contiguous array, read as flat: rows that begin `step` apart. `height` must be a constant."""
    if not (
        _holds(array, types.uint8, types.uint16, types.float32) and isinstance(height, types.IntegerLiteral)
    ):
        return None
    tile = _TileType(height.literal_value)

    def generate(context: Any, builder: Any, signature: Any, values: Values) -> ir.Value:
        pointers = _pointers(context, builder, signature, values, tile.height)
        samples = _joined(builder, [builder.load(pointer, align=1) for pointer in pointers])
        return samples if array.dtype == types.float32 else builder.uitofp(samples, tile.vector)

    return tile(array, start, step, height), generate


def _as_uint16(builder: Any, samples: ir.Value) -> ir.Value:
    """Clipping as integers lets LLVM use one saturating instruction."""
    floats = samples.type
    wide, narrow = (ir.VectorType(ir.IntType(bits), floats.count) for bits in (32, 16))
    codes = builder.fptosi(builder.fadd(samples, floats([0.5] * floats.count)), wide)
    for order, limit in ((">", 0), ("<", 65535)):
        limits = wide([limit] * wide.count)
        codes = builder.select(builder.icmp_signed(order, codes, limits), codes, limits)
    return builder.trunc(codes, narrow)


@intrinsic(prefer_literal=True)
def store(typing: Any, array: Any, start: Any, step: Any, tile: Any) -> Any:
    """The reverse of `load`, for float32 and uint16. Integers are rounded and clipped."""

    def generate(context: Any, builder: Any, signature: Any, values: Values) -> None:
        pointers = _pointers(context, builder, signature, values, tile.height)
        samples = _as_uint16(builder, values[3]) if array.dtype == types.uint16 else values[3]
        runs = _split(builder, samples, tile.vector.count // len(pointers))
        for run, pointer in zip(runs, pointers, strict=True):
            builder.store(run, pointer, align=1)

    return (
        (types.none(array, start, step, tile), generate)
        if _holds(array, types.uint16, types.float32)
        else None
    )


@intrinsic
def look_up(typing: Any, table: Any, entries: Any, start: Any) -> Any:
    """Four rows. Each column holds the floats that begin at an entry, from `entries[start]` on."""

    def generate(context: Any, builder: Any, signature: Any, values: Values) -> ir.Value:
        floats, places = (
            context.make_array(signature.args[n])(context, builder, values[n]).data for n in (0, 1)
        )
        places, four = builder.gep(places, [values[2]]), ir.VectorType(ir.FloatType(), 4).as_pointer()
        offsets = (
            builder.zext(builder.load(builder.gep(places, [INDEX(n)])), cgutils.intp_t) for n in range(SIDE)
        )
        runs = [builder.load(builder.bitcast(builder.gep(floats, [at]), four), align=1) for at in offsets]
        return _swapped(builder, [_joined(builder, runs[n::4]) for n in range(4)])

    fits = _holds(table, types.float32) and _holds(entries, types.uint32)
    return (_TileType(4)(table, entries, types.intp), generate) if fits else None


@intrinsic
def rows_of(typing: Any, tile: Any) -> Any:
    """A tuple of tiles, each one row high."""
    rows = types.UniTuple(_TileType(1), tile.height)

    def generate(context: Any, builder: Any, signature: Any, values: Values) -> ir.Value:
        return context.make_tuple(builder, rows, _split(builder, values[0]))

    return rows(tile), generate


@intrinsic
def stacked(typing: Any, tiles: Any) -> Any:
    """One tile from a tuple of two, four or eight alike, top first."""

    def generate(context: Any, builder: Any, signature: Any, values: Values) -> ir.Value:
        return _joined(builder, cgutils.unpack_tuple(builder, values[0]))

    return _TileType(tiles.count * tiles.dtype.height)(tiles), generate


@intrinsic
def transposed(typing: Any, tile: Any) -> Any:
    """A square tile, mirrored in its diagonal."""

    def generate(context: Any, builder: Any, signature: Any, values: Values) -> ir.Value:
        return _swapped(builder, _split(builder, values[0]))

    return (tile(tile), generate) if tile == _TileType(SIDE) else None


@intrinsic
def total(typing: Any, tile: Any) -> Any:
    """The sum of all its values."""

    def generate(context: Any, builder: Any, signature: Any, values: Values) -> ir.Value:
        [sums] = values
        while sums.type.count > 1:
            sums = builder.fadd(*_split(builder, sums, sums.type.count // 2))
        return builder.extract_element(sums, INDEX(0))

    return types.float32(tile), generate
