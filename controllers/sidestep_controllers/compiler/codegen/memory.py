"""Loads, stores and allocation. A new array comes from the arena, by moving its top, or from the stack."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sidestep_controllers.compiler.codegen.control import check
from sidestep_controllers.compiler.codegen.scalars import (
    BOOL,
    POINTER,
    Kind,
    Scalar,
    below,
    cast,
    is_known,
    is_number,
    least,
    llvm_type,
    natural,
    operand,
    typed,
)
from sidestep_controllers.compiler.codegen.unit import RefusalError, Value, active, alias_note, do, emit
from sidestep_controllers.compiler.codegen.values import (
    ANYONES,
    CALLERS,
    Array,
    Record,
    describe,
    present,
    roots_of,
)
from sidestep_controllers.compiler.runtime import ARENA_BYTES, RUNTIME

MOST_ELEMENTS = 2**24  # along any axis, so that no size overflows
FULL = (
    f"MemoryError: the arrays of one cycle need more than {ARENA_BYTES >> 20} MB; make fewer or smaller ones"
)
_MOST_ON_STACK = 128  # bytes
_BYTE = np.dtype(np.uint8)


class ReadOnlyError(RefusalError):
    def __init__(self, name: str = "") -> None:
        super().__init__(
            f"{name or 'the array'} is read-only; write {name or 'x'}.copy() for one of your own"
        )


@dataclass(eq=False)
class Site:
    """An allocation. A small one goes on the stack, unless it outlasts its routine or its turn of a loop."""

    escapes: bool = True


@dataclass
class _Either:
    site: Site
    in_arena: str
    on_stack: str

    def __str__(self) -> str:
        return self.in_arena if self.site.escapes else self.on_stack


def escape(value: Value) -> None:
    for root in roots_of(value):
        if isinstance(root, Site):
            root.escapes = True


def size(shape: Sequence[Value]) -> Value:
    return math.prod(shape)


def packed(shape: Sequence[Value]) -> tuple[Value, ...]:
    """The strides of an array in C's order."""
    return tuple(size(shape[axis + 1 :]) for axis in range(len(shape)))


def extent(count: Value) -> Value:
    """A length that the code asks for, checked."""
    check(below(count, MOST_ELEMENTS), "ValueError: an array cannot be {} long", count)
    return natural(count) if not is_known(count) or 0 <= count < MOST_ELEMENTS else 0


def bounded_size(shape: Sequence[Value]) -> Value:
    """The size, or if that would overflow, another that is far too large."""
    count = size(shape[:2])
    for length in shape[2:]:
        count = least(count, MOST_ELEMENTS) * length
    return count


def allocate(dtype: Kind, shape: Sequence[Value]) -> Array:
    unit, routine = active(), active().routine
    llvm_type(dtype)
    count = bounded_size(shape) * dtype.itemsize
    count = count if dtype.itemsize == 8 else (count + 7) & -8
    site = Site(escapes=not is_known(count) or count > _MOST_ON_STACK)
    data, top, fits, end = (unit.name("%a") for _ in range(4))
    in_arena = f"""{data} = getelementptr i8, ptr {routine.top}, i64 0
        {top} = getelementptr i8, ptr {data}, {typed(count)}
        {end} = getelementptr i8, ptr %runtime, i64 {RUNTIME.itemsize}
        {fits} = icmp ule ptr {top}, {end}"""
    do(_Either(site, in_arena, f"{top} = getelementptr i8, ptr {routine.top}, i64 0\n{fits} = or i1 1, 1"))
    if not site.escapes:
        routine.stack.append(_Either(site, "", f"{data} = alloca [{count} x i8], align 8"))
    check(Scalar(BOOL, fits), FULL)
    routine.top = top
    return Array(dtype, Scalar(POINTER, data), tuple(shape), packed(shape), frozenset([site]))


def constant_array(array: np.ndarray[Any, Any]) -> Array:
    if array.dtype.hasobject:
        raise RefusalError("an array of Python objects is not supported; give it numbers")
    data = Scalar(POINTER, active().constant(array.tobytes()))
    return Array(array.dtype, data, array.shape, packed(array.shape), frozenset(), writable=False)


def moved(data: Scalar, count: Value, itemsize: int) -> Scalar:
    if is_known(count) and count == 0:
        return data
    return Scalar(POINTER, emit(f"getelementptr [{itemsize} x i8], ptr {data.ref}, i64 {operand(count)}"))


def address(array: Array, index: Sequence[Value]) -> Scalar:
    data = array.data
    for i, stride in zip(index, array.strides, strict=False):
        data = moved(data, i * stride, array.dtype.itemsize)
    return data


def may_overlap(a: frozenset[Any], b: frozenset[Any]) -> bool:
    """For two arrays' roots."""
    if a & b or ANYONES in a | b:
        return True
    return CALLERS in a | b and all(any(isinstance(root, str) for root in roots) for roots in (a, b))


def _note(array: Array) -> str:
    if array.roots and all(isinstance(root, Site) for root in array.roots):
        return alias_note("arrays", "<new>")
    named = len(array.roots) == 1 and not array.roots & {CALLERS, ANYONES}
    return alias_note("arrays", *(array.roots if named else ()))


def _load(dtype: Kind, data: Scalar, note: str) -> Value:
    stored = _BYTE if dtype == BOOL else dtype
    return cast(Scalar(stored, emit(f"load {llvm_type(stored)}, ptr {data.ref}, align 1{note}")), dtype)


def _store(dtype: Kind, data: Scalar, value: Value, note: str) -> None:
    value = present(value)
    if dtype.names and isinstance(value, Record) and value.dtype == dtype:
        active().define("declare void @llvm.memmove.p0.p0.i64(ptr, ptr, i64, i1)")
        ends = f"{typed(data)}, {typed(value.data)}"
        do(f"call void @llvm.memmove.p0.p0.i64({ends}, i64 {dtype.itemsize}, i1 0)")
    elif dtype.names or not is_number(value):
        wanted = "a record of its own type" if dtype.names else "one number"
        raise RefusalError(f"{describe(value)} cannot be stored here; give {wanted}")
    else:
        number = typed(cast(value, dtype), _BYTE if dtype == BOOL else dtype)
        do(f"store {number}, {typed(data)}, align 1{note}")


def load(array: Array, index: Sequence[Value]) -> Value:
    if array.dtype.names:
        return Record(array.dtype, address(array, index), array.writable, alone=False)
    return _load(array.dtype, address(array, index), _note(array))


def store(array: Array, index: Sequence[Value], value: Value) -> None:
    if not array.writable:
        raise ReadOnlyError
    active().routine.written.append(frozenset([ANYONES]) if array.dtype.names else array.roots)
    _store(array.dtype, address(array, index), value, _note(array))


def _field(owner: Record | Array, name: str) -> tuple[Kind, Scalar]:
    fields: Any = owner.dtype.fields
    dtype, offset = fields[name][:2]
    return dtype, moved(owner.data, offset, 1)


def read_field(owner: Record | Array, name: str) -> Value:
    """A record's field, or that field of every record in an array."""
    dtype, data = _field(owner, name)
    view = Array(dtype.base, data, dtype.shape, packed(dtype.shape), frozenset([name]), owner.writable)
    if isinstance(owner, Array):
        step, rest = divmod(owner.dtype.itemsize, dtype.base.itemsize)
        if rest:
            raise RefusalError(f"the field {name} is not aligned; read it from one record at a time")
        strides = (*(stride * step for stride in owner.strides), *view.strides)
        return replace(view, shape=owner.shape + view.shape, strides=strides, checked=owner.checked)
    if dtype.shape:
        return view
    if dtype.names:
        return replace(owner, dtype=dtype, data=data)
    return _load(dtype, data, alias_note("fields", name) if owner.alone else "")


def write_field(record: Record, name: str, value: Value) -> None:
    """For a field that is no array."""
    if not record.writable:
        raise RefusalError(f"{name} is read-only; keep the value in a variable of your own")
    if not record.alone or record.dtype[name].names:
        active().routine.written.append(frozenset([ANYONES]))
    _store(*_field(record, name), value, alias_note("fields", name) if record.alone else "")
