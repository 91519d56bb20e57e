"""Attributes and subscripts, to read and to write."""

import enum
import inspect
import sys
from collections.abc import Iterable
from types import FunctionType, ModuleType, SimpleNamespace
from typing import Generic

import numpy as np

from sidestep_controllers.compiler.codegen import indexing
from sidestep_controllers.compiler.codegen.arrays import assign, is_array, stored
from sidestep_controllers.compiler.codegen.memory import read_field, write_field
from sidestep_controllers.compiler.codegen.scalars import is_known, is_number
from sidestep_controllers.compiler.codegen.unit import NeedsConstantError, RefusalError, Value, call, place
from sidestep_controllers.compiler.codegen.values import (
    Array,
    Instance,
    Method,
    Record,
    Walk,
    describe,
    is_private,
    own_method,
)
from sidestep_controllers.compiler.library import ATTRIBUTES, METHODS, item_of, joined_by, unsupported
from sidestep_controllers.compiler.syntax.frames import adopted, needed, without_modules
from sidestep_description.common import suggest

_NAMESPACES = (
    ModuleType,
    type,
    enum.Enum,
    SimpleNamespace,
    np.dtype,
    np.finfo,
    np.iinfo,
    type(sys.float_info),
)
_MISSING = object()
_MOST_LISTED = 200  # characters


def _unknown(owner: str, name: str, known: Iterable[str]) -> RefusalError:
    hint = suggest(name, sorted({each for each in known if not each.startswith("_")}))
    return RefusalError(
        f"{owner} has no '{name}'; {hint if len(hint) < _MOST_LISTED else 'check its spelling'}"
    )


def _field(owner: Record | Array, name: str) -> str:
    if name not in (owner.dtype.names or ()):
        raise _unknown("the record", name, owner.dtype.names or ())
    return name


def guard_private(cls: type, name: str) -> None:
    if is_private(cls, name) and not place().trusted:
        raise RefusalError(f"{name} is private to {cls.__name__}; use what has no underscore")


def _member(owner: Value, cls: type, fields: dict[str, Value], name: str) -> Value:
    guard_private(cls, name)
    member = inspect.getattr_static(cls, name, _MISSING)
    if isinstance(member, property):
        return call(member.fget, owner)
    if name in fields:
        return fields[name]
    if member is _MISSING:
        raise _unknown(cls.__name__, name, [*fields, *dir(cls)])
    if isinstance(member, FunctionType):
        return Method(member, owner)
    if hasattr(member, "__get__") and not isinstance(member, staticmethod | classmethod | type):
        raise RefusalError(f"{cls.__name__}.{name} is {describe(member)}; use a field, a method or @property")
    return get_attribute(cls, name)


def get_attribute(owner: Value, name: str) -> Value:
    owner = needed(owner)
    if isinstance(owner, Record) or (isinstance(owner, Array) and name in (owner.dtype.names or ())):
        return read_field(owner, _field(owner, name))
    if isinstance(owner, Instance):
        return _member(owner, owner.cls, owner.fields, name)
    if isinstance(owner, tuple) and hasattr(owner, "_fields"):
        return _member(owner, type(owner), dict(zip(owner._fields, owner, strict=True)), name)
    if isinstance(owner, _NAMESPACES):
        if isinstance(owner, type):
            guard_private(owner, name)
        if not hasattr(owner, name):
            raise _unknown(getattr(owner, "__name__", describe(owner)), name, dir(owner))
        found = getattr(owner, name)
        bound = inspect.ismethod(found) and found.__self__ is owner
        if bound:
            return Method(found.__func__, owner)
        return adopted(found) if isinstance(owner, ModuleType) else without_modules(adopted(found))
    if is_number(owner) and name == "value":  # of an IntEnum
        return owner
    if is_array(owner) or is_number(owner):
        if name in ATTRIBUTES:
            return stored(ATTRIBUTES[name](owner))
        if name in METHODS:
            return Method(METHODS[name], owner)
        if not hasattr(np.ndarray, name):
            raise _unknown(describe(owner), name, [*ATTRIBUTES, *METHODS])
    raise unsupported(f".{name} of {describe(owner)}", type(owner).__name__)


def _set_field(owner: Record | Array, name: str, value: Value) -> None:
    if isinstance(owner, Array) or owner.dtype[_field(owner, name)].shape:
        assign(read_field(owner, _field(owner, name)), value)
    else:
        write_field(owner, name, stored(value))


def set_attribute(owner: Value, name: str, value: Value) -> None:
    owner = needed(owner)
    if isinstance(owner, Record) or (isinstance(owner, Array) and owner.dtype.names):
        return _set_field(owner, name, value)
    if not isinstance(owner, Instance):
        raise RefusalError(f".{name} of {describe(owner)} cannot be assigned; use a variable")
    guard_private(owner.cls, name)
    member = inspect.getattr_static(owner.cls, name, _MISSING)
    if isinstance(member, property) and member.fset:
        call(member.fset, owner, stored(value))
        return None
    if member is _MISSING and name not in owner.fields:
        raise _unknown(owner.cls.__name__, name, [*owner.fields, *dir(owner.cls)])
    advice = (
        "keep the value in a variable" if isinstance(member, property) else f"make a new {owner.cls.__name__}"
    )
    raise RefusalError(f"{owner.cls.__name__}.{name} is read-only; {advice}")


def get_item(owner: Value, index: Value) -> Value:
    owner = needed(owner)
    if isinstance(owner, Record | Array) and isinstance(index, str):
        return read_field(owner, _field(owner, index))
    if isinstance(owner, Array):
        return indexing.get_item(owner, index)
    if method := own_method(owner, "__getitem__"):
        return call(method, owner, index)
    if isinstance(owner, tuple | list) and isinstance(index, slice):
        if not is_known(index.start, index.stop, index.step):
            raise NeedsConstantError("a tuple's slice must have constant ends; make it an array")
        return owner[index]
    if isinstance(owner, tuple | list):
        return item_of(owner, index)
    if isinstance(owner, type) and issubclass(owner, Generic):
        return owner
    if owner is np.r_ or owner is np.c_:
        return joined_by(owner, index)
    if isinstance(owner, Walk):
        return owner.item(indexing.position(index, owner.length, True))
    raise unsupported(f"indexing {describe(owner)}", type(owner).__name__)


def set_item(owner: Value, index: Value, value: Value) -> None:
    owner = needed(owner)
    if isinstance(owner, Record | Array) and isinstance(index, str):
        _set_field(owner, index, value)
    elif isinstance(owner, Array):
        indexing.set_item(owner, index, value)
    elif method := own_method(owner, "__setitem__"):
        call(method, owner, index, stored(value))
    else:
        raise RefusalError(f"{describe(owner)} cannot be changed; use an array")
