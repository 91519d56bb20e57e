"""The pages of the files that users write and read, from the classes that check and make them."""

from collections.abc import Iterator
from typing import Any, Literal, get_args, get_origin

from declarations import docstring, members
from layout import document, literal, prose, sentence, span, table
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from sidestep_bringup.results import Collision, Summary, Touch
from sidestep_bringup.ros.cameras import Cameras
from sidestep_bringup.scenario import Scenario

_PREFACE = """Units are SI, and positions are in the frame of the URDF's root link.
An unknown key is refused, with the nearest known one.
A file that is named here is looked for beside this one."""


def _parts(annotation: Any) -> Iterator[Any]:
    yield annotation
    for part in get_args(annotation):
        yield from _parts(part)


def _allowed(field: FieldInfo) -> str:
    """Its choices, its range, or the length of its list."""
    parts = list(_parts(field.annotation))
    if choices := [each for part in parts if get_origin(part) is Literal for each in get_args(part)]:
        return ", ".join(map(literal, choices))
    rules = [
        *field.metadata,
        *(rule for part in parts if isinstance(part, FieldInfo) for rule in part.metadata),
    ]

    def bound(*names: str) -> Any:
        return next((getattr(rule, name) for rule in rules for name in names if hasattr(rule, name)), None)

    fewest, most = bound("min_length"), bound("max_length")
    if most is not None:
        return f"{most} numbers" if fewest == most else f"up to {most:,} entries"
    return span(bound("ge", "gt"), bound("le", "lt"))


def _section(field: FieldInfo) -> type[BaseModel] | None:
    classes = (part for part in _parts(field.annotation) if isinstance(part, type) and not get_origin(part))
    return next((each for each in classes if issubclass(each, BaseModel)), None)


def keys(model: type[BaseModel], places: dict[Any, str] | None = None) -> str:
    """The table of one mapping. `places` has the heading of each mapping that is described on the page."""
    said, rows = members(model), []
    for name, field in model.model_fields.items():
        place = (places or {}).get(_section(field))
        key = f"[`{name}`](#{place.replace('.', '')})" if place else f"`{name}`"
        default = "required" if field.is_required() else literal(field.default)
        rows.append((key, default, _allowed(field), sentence(field.description or said[name].meaning)))
    return table(("Key", "Default", "Values", "Meaning"), rows)


def _sections(model: type[BaseModel], path: str, places: dict[Any, str]) -> dict[Any, str]:
    for name, field in model.model_fields.items():
        if (section := _section(field)) and section not in places:
            places[section] = path + name
            _sections(section, f"{path}{name}.", places)
    return places


def _file_page(title: str, example: str, model: type[BaseModel]) -> str:
    places = _sections(model, "", {})
    parts = [f"{prose(docstring(model))} {example}", _PREFACE, keys(model, places)]
    for section, place in places.items():
        parts += [f"## `{place}`", prose(docstring(section)), keys(section, places)]
    return document(title, *parts)


def scenario_page() -> str:
    return _file_page(
        "Scenario file", "[The first tutorial](../tutorials/simulation.md) writes one.", Scenario
    )


def cameras_page() -> str:
    return _file_page("Cameras file", "[Setting up cameras](../guides/cameras.md) has an example.", Cameras)


def summary_page() -> str:
    def fields(kind: type) -> str:
        said = members(kind)
        return table(
            ("Key", "Meaning"), ((f"`{k}`", sentence(said[k].meaning)) for k in kind.__annotations__)
        )

    preface = (
        "The figures of one run. [The simulator](../concepts/simulator.md#scoring) says how it is scored."
    )
    reasons = "`reasons` has the words for each number in the `reason` column of `log.csv`."
    parts = (reasons, "## A strike or a touch", fields(Touch), "## A collision", fields(Collision))
    return document("summary.json", preface, fields(Summary), *parts)
