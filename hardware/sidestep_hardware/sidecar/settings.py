"""Finding a driver's class, and giving it the text of a URDF's <param> tags as typed arguments."""

import importlib.util
import inspect
import pkgutil
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, get_type_hints

from pydantic import TypeAdapter, ValidationError

from sidestep_description.common import InputError, suggest
from sidestep_hardware.driver import Driver

BUNDLED = {
    "keba": "sidestep_hardware.drivers.keba:KebaDriver",
    "ur_rtde": "sidestep_hardware.drivers.ur_rtde:RtdeDriver",
}


def find_driver(name: str, bundled: Mapping[str, str] = BUNDLED) -> type[Driver]:
    """A bundled driver, the one in a Python file, or `package.module:Class`."""
    if not (name in bundled or name.endswith(".py") or ":" in name):
        raise InputError(f"driver '{name}' is neither bundled nor a .py file; {suggest(name, bundled)}")
    try:
        found = (
            _classes(Path(name)) if name.endswith(".py") else [pkgutil.resolve_name(bundled.get(name, name))]
        )
    except Exception as error:
        raise InputError(f"cannot load the driver {name}: {type(error).__name__}: {error}") from None
    drivers = [c for c in found if inspect.isclass(c) and issubclass(c, Driver) and not inspect.isabstract(c)]
    if len(drivers) != 1:
        raise InputError(f"{name} has {len(drivers)} subclasses of Driver with read and write; it needs one")
    return drivers[0]


def _classes(path: Path) -> list[Any]:
    spec: Any = importlib.util.spec_from_file_location("sidestep_driver", path.expanduser())
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return [value for value in vars(module).values() if getattr(value, "__module__", "") == spec.name]


def typed_settings(given: Mapping[str, str], *takers: Callable[..., None]) -> list[dict[str, Any]]:
    """Share the settings out among some `__init__` methods, by the names of their keyword-only parameters."""
    declared = [
        {n: p for n, p in inspect.signature(taker).parameters.items() if p.kind is p.KEYWORD_ONLY}
        for taker in takers
    ]
    known = [name for parameters in declared for name in parameters]
    for name in given:
        if name not in known:
            raise InputError(f"the driver has no setting '{name}'; {suggest(name, known)}")
    shares = []
    for taker, parameters in zip(takers, declared, strict=True):
        types = get_type_hints(taker, include_extras=True)
        for name, parameter in parameters.items():
            if parameter.default is parameter.empty and not given.get(name):
                raise InputError(f"the driver's setting '{name}' is missing, and has no default")
        shares.append({n: _convert(n, given[n], types.get(n, str)) for n in parameters if n in given})
    return shares


def _convert(name: str, text: str, kind: Any) -> Any:
    try:
        return TypeAdapter(kind).validate_python(text)
    except ValidationError as error:
        wanted = error.errors()[0]["msg"].removeprefix("Input ")
        raise InputError(f"the driver's setting {name} is '{text}', but {wanted}") from None
