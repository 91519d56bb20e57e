"""Declaring parameters once: validation, the compiled record and the reference all come from that."""

import functools
import math
from collections.abc import Mapping
from textwrap import shorten
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self, get_args, get_origin

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError
from pydantic.fields import FieldInfo

from sidestep_controllers.interface.record_view import RecordView, record_view
from sidestep_description.common import Array, InputError, suggest
from sidestep_description.kinematics.compiled import new_record
from sidestep_description.linalg import Record
from sidestep_description.model import MAX_JOINTS

MAX_LIST = 96

_ONE_FOR_ALL = BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value])
# A user gives one number for all joints, or one for each. A law reads an array with one for each.
if TYPE_CHECKING:
    PerJoint = Array
else:
    PerJoint = Annotated[list[float], _ONE_FOR_ALL]


def parameter(default: Any, unit: str, meaning: str, low: float = -math.inf, high: float = math.inf) -> Any:
    """Declare a parameter. The bounds are inclusive, and hold for each number of a list."""
    extra: dict[str, Any] = {"unit": unit, "low": low, "high": high}
    return Field(default, description=meaning, json_schema_extra=extra)


def unit_and_bounds(field: FieldInfo) -> tuple[str, float, float]:
    extra: Any = field.json_schema_extra or {}
    return extra.get("unit", ""), extra.get("low", -math.inf), extra.get("high", math.inf)


class Declaration(BaseModel):
    """Parameters: float, float | None, int, bool, Literal, PerJoint, or a list of float or Literal.

    In the record, None is NaN, a Literal is its index, and a list `name` has its length in `name_count`.
    A str names a preset or a file that other values come from, and is not in the record.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, validate_default=True)
    presets: ClassVar[dict[str, dict[str, Any]]] = {}
    _longer: ClassVar[dict[str, int]] = {}  # lists with room for other than MAX_LIST values
    _derived: ClassVar[tuple[tuple[str, np.dtype[np.void]], ...]] = ()  # in the record, but hidden from laws

    @classmethod
    def all_presets(cls) -> dict[str, dict[str, Any]]:
        """Each preset's values, a subclass's added to its parents'."""
        merged: dict[str, dict[str, Any]] = {"default": {}}
        for parent in reversed(cls.__mro__):
            for name, values in vars(parent).get("presets", {}).items():
                merged.setdefault(name, {}).update(values)
        return merged

    @classmethod
    def from_files(cls, given: Mapping[str, Any]) -> dict[str, Any]:
        """The values in whatever files `given` names."""
        return {}

    @classmethod
    def check(cls, given: Mapping[str, Any], from_files: Mapping[str, Any] | None = None) -> Self:
        """The defaults, overlaid with the chosen preset, the files (read now, if not yet) and `given`."""
        given = {**(cls.from_files(given) if from_files is None else from_files), **given}
        presets, preset = cls.all_presets(), str(given.get("preset", "default"))
        if preset not in presets:
            raise InputError(f"parameter preset: there is no '{preset}'; {suggest(preset, presets)}")
        for name, value in given.items():
            if name not in cls.model_fields:
                raise InputError(
                    f"this law has no parameter '{name}'; {suggest(str(name), cls.model_fields)}"
                )
            if isinstance(value, bool) and cls.model_fields[name].annotation is not bool:
                raise InputError(f"parameter {name} is {str(value).lower()}, but it is not a switch")
        try:
            checked = cls(**{**presets[preset], **given})
        except ValidationError as error:
            first = error.errors()[0]
            problem = first["msg"].removeprefix("Value error, ")
            value = shorten(repr(first["input"]), 200, placeholder=" ...")
            subject = f"parameter {first['loc'][0]} is {value}" if first["loc"] else "parameters"
            raise InputError(f"{subject}: {problem[0].lower()}{problem[1:]}") from None
        checked._check_bounds()
        return checked

    def _check_bounds(self) -> None:
        for name, field in type(self).model_fields.items():
            unit, low, high = unit_and_bounds(field)
            value = getattr(self, name)
            values = value if isinstance(value, list) else [value]
            if len(values) > (most := self._longer.get(name, MAX_LIST)):
                raise InputError(f"parameter {name} has {len(values)} values; the most is {most}")
            for number in values:
                if isinstance(number, int | float) and not low <= number <= high:
                    wanted = f"from {low:g} to {high:g} {unit}".rstrip()
                    raise InputError(f"parameter {name} is {number:g}; it must be {wanted}")

    @classmethod
    def dtype(cls) -> np.dtype[np.void]:
        """The record's layout. A subclass's begins with its parent's, so shared code reads either."""
        fields: list[tuple[Any, ...]] = [*cls._derived]
        for name, field in cls.model_fields.items():
            kind = field.annotation
            if _ONE_FOR_ALL in field.metadata:
                fields.append((name, "f8", (MAX_JOINTS,)))
            elif get_origin(kind) is list:
                room = cls._longer.get(name, MAX_LIST)
                fields += [(name, _format(name, get_args(kind)[0]), (room,)), (f"{name}_count", "i8")]
            elif kind is not str:
                fields.append((name, _format(name, kind)))
        return np.dtype(fields, align=True)

    @classmethod
    @functools.cache
    def view(cls, trimmed: bool) -> type[RecordView]:
        """What a law reads the record through. If `trimmed`, each array has only the numbers that count."""
        fields = cls.model_fields if trimmed else {}
        each_joint = [name for name, field in fields.items() if _ONE_FOR_ALL in field.metadata]
        lists = [name for name, field in fields.items() if get_origin(field.annotation) is list]
        return record_view(cls.__name__, cls.dtype(), each_joint, lists)

    def record(self, joints: int) -> Record:
        """The values as compiled code reads them, for an arm of so many joints."""
        record = new_record(self.dtype())
        for name, field in type(self).model_fields.items():
            value, kind = getattr(self, name), field.annotation
            if _ONE_FOR_ALL in field.metadata:
                if len(value) not in (1, joints):
                    raise InputError(f"parameter {name} has {len(value)} values; give 1 or {joints}")
                record[name][:joints] = value
            elif get_origin(kind) is list:
                record[name][: len(value)] = [_number(item, get_args(kind)[0]) for item in value]
                record[f"{name}_count"] = len(value)
            elif kind is not str:
                record[name] = _number(value, kind)
        return record


def _format(name: str, kind: Any) -> str:
    if kind in (float, float | None):
        return "f8"
    if kind in (int, bool) or get_origin(kind) is Literal:
        return "i8"
    raise InputError(f"parameter {name} is of type {kind}; use float, int, bool, Literal, PerJoint or a list")


def _number(value: Any, kind: Any) -> Any:
    if get_origin(kind) is Literal:
        return get_args(kind).index(value)
    return math.nan if value is None else value
