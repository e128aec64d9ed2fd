"""Four numbers that a compiled loop handles in one instruction (SIMD).

numba vectorises plain loops only, not a walk over a mesh or down a tree. In a kernel, these
functions and ``+``, ``-`` and ``*`` become LLVM's vector instructions, for any CPU. Their Python
bodies say what they do, and run where compiling is switched off.

They stay for what is built on them. Smoothing takes a quarter of the time of SciPy's sparse
products, which is a sixth of a whole run. Finding each vertex's nearest ball takes 0.2 s, where
SciPy's k-d tree takes 6 s.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import DTypeLike, NDArray

LANES = 4
#: Four numbers (4,) of single or double precision, or rows of them (n, 4) in C order.
Lanes = NDArray[np.floating[Any]]


def load(rows: Lanes, k: int) -> Lanes:
    """Read row `k`, which is not negative."""
    return np.array(rows[k])


def store(rows: Lanes, k: int, values: Lanes) -> None:
    """Write row `k`."""
    rows[k] = values


def broadcast(value: Any) -> Lanes:
    """Put one `value` in every lane, in its own precision."""
    return np.full(LANES, value)


def lesser(a: Lanes, b: Lanes) -> Lanes:
    """Give the smaller of each pair."""
    return np.where(a < b, a, b)


def greater(a: Lanes, b: Lanes) -> Lanes:
    """Give the larger of each pair."""
    return np.where(a > b, a, b)


def at_most(a: Lanes, b: Lanes) -> int:
    """Give a number whose bit k is set where ``a[k] <= b[k]``."""
    return int((a <= b) @ (1 << np.arange(LANES)))


def lane(values: Lanes, k: int) -> float:
    """Give the number in lane `k`."""
    return float(values[k])


def lowest_bit(bits: int) -> int:
    """Give the first lane that is set in `bits`, of which one must be."""
    return (bits & -bits).bit_length() - 1


def as_rows(values: NDArray[Any], precision: DTypeLike = np.float64) -> Lanes:
    """Pad `values` (n, k), of up to four columns, with zeros."""
    rows = np.zeros((len(values), LANES), precision)
    rows[:, : values.shape[1]] = values
    return rows


class _Vector(types.Type):  # type: ignore[misc]
    """The type that numba gives to four lanes."""

    def __init__(self, dtype: types.Type) -> None:
        self.dtype = dtype
        super().__init__(f"{dtype}x{LANES}")


class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Vector) -> None:
        number = manager.lookup(kind.dtype).get_value_type()
        super().__init__(manager, kind, ir.VectorType(number, LANES))


def _row(context: Any, builder: Any, signature: Any, rows: Any, k: Any) -> Any:
    """The address of row `k`."""
    array, index = signature.args[:2]
    first = context.make_array(array)(context, builder, rows).data
    offset = builder.mul(context.cast(builder, k, index, types.int64), ir.IntType(64)(LANES))
    vector = context.get_value_type(_Vector(array.dtype))
    return builder.bitcast(builder.gep(first, [offset]), vector.as_pointer())


def _load(context: Any, builder: Any, signature: Any, given: Any) -> Any:
    return builder.load(_row(context, builder, signature, *given), align=4)


def _store(context: Any, builder: Any, signature: Any, given: Any) -> Any:
    builder.store(given[2], _row(context, builder, signature, *given[:2]), align=4)
    return context.get_dummy_value()


def _broadcast(context: Any, builder: Any, signature: Any, given: Any) -> Any:
    vector = context.get_value_type(signature.return_type)(ir.Undefined)
    for k in range(LANES):
        vector = builder.insert_element(vector, given[0], ir.IntType(32)(k))
    return vector


def _at_most(builder: Any, a: Any, b: Any) -> Any:
    bits = builder.bitcast(builder.fcmp_ordered("<=", a, b), ir.IntType(LANES))
    return builder.zext(bits, ir.IntType(64))


def _compile_as(
    function: Any, kinds: list[Any], typer: Callable[..., Any], lower: Callable[..., Any]
) -> None:
    """`typer` gives the type of the result, or None; `lower` emits the instructions."""
    type_callable(function)(lambda _: typer)
    lower_builtin(function, *kinds)(lower)


def _compile_pairwise(function: Any, emit: Callable[..., Any], result: Any = None) -> None:
    _compile_as(
        function,
        [_Vector, _Vector],
        lambda a, b: (result or a) if isinstance(a, _Vector) and a == b else None,
        lambda _, builder, __, given: emit(builder, *given),
    )


def _row_type(rows: Any, k: Any) -> _Vector | None:
    return _Vector(rows.dtype) if (rows.ndim, rows.layout) == (2, "C") else None


register_model(_Vector)(_VectorModel)
_compile_as(load, [types.Array, types.Integer], _row_type, _load)
_compile_as(
    store,
    [types.Array, types.Integer, _Vector],
    lambda rows, k, values: types.none if _row_type(rows, k) == values else None,
    _store,
)
_compile_as(broadcast, [types.Float], lambda value: _Vector(value), _broadcast)
_compile_as(
    lane,
    [_Vector, types.Integer],
    lambda values, k: values.dtype,
    lambda _, builder, __, given: builder.extract_element(*given),
)
_compile_as(
    lowest_bit,
    [types.Integer],
    lambda bits: bits,
    lambda _, builder, __, given: builder.cttz(given[0], ir.IntType(1)(1)),
)
_compile_pairwise(operator.add, ir.IRBuilder.fadd)
_compile_pairwise(operator.sub, ir.IRBuilder.fsub)
_compile_pairwise(operator.mul, ir.IRBuilder.fmul)
_compile_pairwise(lesser, lambda code, a, b: code.select(code.fcmp_ordered("<", a, b), a, b))
_compile_pairwise(greater, lambda code, a, b: code.select(code.fcmp_ordered(">", a, b), a, b))
_compile_pairwise(at_most, _at_most, types.int64)
