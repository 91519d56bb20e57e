"""Checking a YAML file against a Pydantic model, with one plain message for whatever is wrong."""

import reprlib
from functools import cache
from pathlib import Path
from typing import Annotated, Any, get_args, get_origin

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    FiniteFloat,
    TypeAdapter,
    ValidationError,
    model_validator,
)

from sidestep_bringup.scenario.limits import LONGEST_RUN
from sidestep_controllers.step.safety.solids import MAX_FIXTURES
from sidestep_description.common import InputError, read_yaml, suggest


def _no_truth_value(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"expected a number, not {str(value).lower()}")
    return value


Number = Annotated[float, BeforeValidator(_no_truth_value)]
Whole = Annotated[int, BeforeValidator(_no_truth_value)]
Metres = Annotated[Number, Field(ge=-1000, le=1000)]
Point = Annotated[tuple[Metres, ...], Field(min_length=3, max_length=3)]
Time = Annotated[Number, Field(ge=0, le=LONGEST_RUN)]
Duration = Annotated[Number, Field(gt=0, le=LONGEST_RUN)]
_NUMBERS = TypeAdapter(tuple[Annotated[FiniteFloat, BeforeValidator(_no_truth_value)], ...])
_COLLECTIONS = (tuple, dict, BaseModel)


def name_or_list(value: Any, _: Any) -> Any:
    """Validates a str or a tuple of numbers, so that a fault names neither of the two types."""
    return value if isinstance(value, str) else _NUMBERS.validate_python(value)


def check_span(start: float, end: float | None) -> None:
    if end is not None and end <= start:
        raise ValueError(f"'end' is {end:g}, but must be after 'start', {start:g}")


class Section(BaseModel):
    """A mapping with known keys. A list or mapping left blank is an empty one."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, content: Any) -> Any:
        if not isinstance(content, dict):
            return content
        collects = _collections(cls)
        for key in content:
            if key not in collects:
                raise ValueError(f"unknown key '{key}'; {suggest(str(key), collects)}")
        return {key: value for key, value in content.items() if value is not None or not collects[key]}


@cache
def _collections(model: type[BaseModel]) -> dict[str, bool]:
    """For each key, whether it holds a list or a mapping."""
    fields = model.model_fields.items()
    return {k: isinstance(f.get_default(call_default_factory=True), _COLLECTIONS) for k, f in fields}


def list_limits(model: type[BaseModel]) -> dict[tuple[str, ...], int]:
    """The most entries of each of the model's lists, by the keys that lead to it."""
    limits: dict[tuple[str, ...], int] = {}
    if "fixtures" in model.model_fields:  # the law's parameters hold this limit
        limits[("fixtures",)] = MAX_FIXTURES
    for key, field in model.model_fields.items():
        for rule in (rule for rule in field.metadata if hasattr(rule, "max_length")):
            limits[(key,)] = rule.max_length
        for inner in (field.annotation, *get_args(field.annotation)):
            if get_origin(inner) is None and isinstance(inner, type) and issubclass(inner, BaseModel):
                limits |= {(key, *keys): most for keys, most in list_limits(inner).items()}
    return limits


_WANTED = {
    "model_type": "should be a mapping of keys to values",
    "dict_type": "should be a mapping of keys to values",
    "tuple_type": "should be a list",
    "path_type": "should be the name of a file",
    "too_short": "should have at least {min_length} entries",
    "too_long": "should have at most {max_length} entries",
}


def read_checked[Model: Section](model: type[Model], path: Path, newest: int) -> Model:
    """A YAML file as a `model`. One with a list that is too long is not read to its end."""
    return validate(model, read_yaml(path, longest=list_limits(model)), str(path), newest)


def validate[Model: Section](model: type[Model], content: Any, source: str, newest: int) -> Model:
    """`content` as a `model`, whose format is at version `newest`."""
    version = content.get("version") if isinstance(content, dict) else None
    if isinstance(version, int | float) and version > newest:
        raise InputError(f"{source} is of version {version}; this sidestep reads up to version {newest}")
    try:
        return model.model_validate(content)
    except ValidationError as error:
        raise InputError(f"{source}: {_describe(error.errors()[0])}") from None


def _describe(fault: Any) -> str:
    field = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in fault["loc"]).lstrip(".")
    if fault["type"] == "missing":
        return f"'{field}' is missing"
    if fault["type"] == "value_error":
        return f"{field}: {fault['ctx']['error']}".removeprefix(": ")
    wanted = _WANTED.get(fault["type"], "").format(**fault.get("ctx", {}))
    value = "empty" if fault["input"] is None else reprlib.repr(fault["input"])
    if fault["type"] == "too_long" and len(value) > 60:
        return f"{field} has {len(fault['input']):,} entries, but {wanted}"
    return f"{field or 'the file'} is {value}, but {wanted or fault['msg'].removeprefix('Input ')}"
