"""What a law keeps from cycle to cycle, and the signals that it logs."""

import math
from dataclasses import dataclass
from inspect import get_annotations
from typing import Any, ClassVar, NamedTuple, get_type_hints

import numpy as np

from sidestep_controllers.interface.declaration import PerJoint
from sidestep_controllers.step.records import MAX_STATE
from sidestep_description import InputError
from sidestep_description.common import Array
from sidestep_description.linalg import Record, kernel
from sidestep_description.model import MAX_JOINTS

_MOST_SIGNALS = 256  # numbers


class _Signal(NamedTuple):
    unit: str
    initial: Any


def signal(unit: str = "", initial: Any = 0.0) -> Any:
    """Declare a field of the state that is also logged, under its own name."""
    return _Signal(unit, initial)


class _Field(NamedTuple):
    kind: Any
    initial: Array
    unit: str | None  # if it is a signal


@kernel
@dataclass
class LawState:
    """Subclass this, with a field for each thing to keep: a float, int, bool, PerJoint, Array or LawState.

    On activation each takes its default, or zero; an Array needs a default, which gives its shape. Assigning
    to a field copies, so no array outlives its cycle.
    """

    _law: Record
    _at: int  # where its numbers begin in the record's `state`
    _joints: int

    _fields: ClassVar[dict[str, _Field]] = {}

    def __init_subclass__(cls) -> None:
        fields: dict[str, _Field] = {}
        for parent in reversed(cls.__mro__[1:]):
            fields |= vars(parent).get("_fields", {})
        hints = get_type_hints(cls, include_extras=True)
        for name in get_annotations(cls):
            fields[name] = _declare(name, hints[name], vars(cls).get(name))
        cls._fields, at = fields, 0
        for name, field in fields.items():
            setattr(cls, name, _accessor(field, at))
            at += field.initial.size
        if at > MAX_STATE:
            raise InputError(f"the state holds {at:,} numbers; the most is {MAX_STATE:,}")
        if len(signals(cls, MAX_JOINTS)) > _MOST_SIGNALS:
            raise InputError(f"the signals hold too many numbers; the most is {_MOST_SIGNALS:,}")

    def __setattr__(self, name: str, value: Any) -> None:
        if not (name.startswith("_") or name in self._fields):
            raise AttributeError(f"the state has no field '{name}'; declare it in {type(self).__name__}")
        object.__setattr__(self, name, value)


def initial_numbers(state: type[LawState]) -> Array:
    return np.concatenate([np.zeros(0), *(field.initial.ravel() for field in state._fields.values())])


def signals(state: type[LawState], joints: int) -> dict[str, tuple[int, str]]:
    """The place among the state's numbers, and the unit, of each number that is logged."""
    found: dict[str, tuple[int, str]] = {}
    at = 0
    for name, field in state._fields.items():
        if _is_state(field.kind):
            found |= {
                f"{name}.{own}": (at + k, unit) for own, (k, unit) in signals(field.kind, joints).items()
            }
        elif field.unit is not None and field.initial.ndim == 0:
            found[name] = at, field.unit
        elif field.unit is not None:
            count = joints if field.kind == PerJoint else field.initial.size
            found |= {f"{name}[{k}]": (at + k, field.unit) for k in range(count)}
        at += field.initial.size
    return found


def _is_state(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, LawState)


def _declare(name: str, kind: Any, default: Any) -> _Field:
    unit, default = default if isinstance(default, _Signal) else (None, default)
    if _is_state(kind):
        return _Field(kind, initial_numbers(kind), None)
    initial = np.array(0.0 if default is None else default, float)
    if kind in (float, int, bool, PerJoint) and initial.ndim == 0:
        return _Field(kind, np.full(MAX_JOINTS, initial) if kind == PerJoint else initial, unit)
    if kind in (Array, np.ndarray) and 1 <= initial.ndim <= 3:
        return _Field(Array, initial, unit)
    raise InputError(
        f"the state's {name} must be a float, int, bool or PerJoint, with one number or none as its default; "
        "a LawState; or an Array with a default such as np.zeros(3)"
    )


def _accessor(field: _Field, at: int) -> property:
    kind, shape, size = field.kind, field.initial.shape, math.prod(field.initial.shape)

    def nested(self: LawState) -> Any:
        return kind(self._law, self._at + at, self._joints)

    def number(self: LawState) -> Any:
        return kind(self._law.state[self._at + at])

    def set_number(self: LawState, value: float) -> None:
        self._law.state[self._at + at] = kind(value)

    def each_joint(self: LawState) -> Any:
        return self._law.state[self._at + at : self._at + at + self._joints]

    def array(self: LawState) -> Any:
        return self._law.state[self._at + at : self._at + at + size].reshape(shape)

    if _is_state(kind):
        return property(kernel(nested))
    if not shape:
        return property(kernel(number), kernel(set_number))
    view = kernel(each_joint if kind == PerJoint else array)

    def set_array(self: LawState, value: Array) -> None:
        view(self)[:] = value

    return property(view, kernel(set_array))
