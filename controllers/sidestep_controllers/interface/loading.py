"""Loading a law from its file."""

import hashlib
import inspect
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

from sidestep_controllers.interface.parameters import Parameters
from sidestep_controllers.interface.state import LawState
from sidestep_description import InputError
from sidestep_description.common import read_text, suggest

_FOLDER = Path(__file__).parents[1] / "laws"
_MOST_BYTES = 1_000_000
COMPARED = ("follower", "dls_apf", "d_apf", "barrier")  # in the demo and the experiments
BUNDLED = (*COMPARED, "detour", "task_priority", "compliant")


@dataclass(frozen=True)
class Law:
    """A control law: its function, and the declarations of its parameters and its state."""

    name: str
    path: Path
    compiled: bool
    parameters: type[Parameters]
    state: type[LawState]
    function: Callable[..., Any]
    takes_values: bool  # it is control(arm, world, reference, p, state), not law(cycle, p, velocity)
    setup: Callable[..., Any] | None  # a plain law's `setup(robot)`, called before any motion
    tool_goals: bool  # it steers by a Cartesian goal
    by_effort: bool  # it gives torques, not velocities

    def check(self, given: Mapping[str, Any], from_files: Mapping[str, Any] | None = None) -> Parameters:
        """Its parameters, with these values."""
        checked = self.parameters.check(given, from_files)
        for name in checked.bounds_given if self.by_effort else ():
            raise InputError(
                f"parameter {name} needs a law that gives velocities, but {self.name} gives torques"
            )
        return checked

    def blame(self, error: BaseException) -> str:
        return blame(self.path, error)


def blame(path: Path, error: BaseException) -> str:
    """An exception in one line, with the last line of the file `path` that it passed through."""
    lines = [
        frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)
    ]
    if isinstance(error, SyntaxError) and error.filename == str(path):
        return f"{path}, line {error.lineno}: {error.msg}"
    where = f"{path}, line {lines[-1]}" if lines else str(path)
    return f"{where}: {type(error).__name__}: {' '.join(str(error).split())}"


def _arity(function: Callable[..., Any]) -> int:
    """Not by inspect.signature, which evaluates annotations that only a type checker may understand."""
    named, *starred = inspect.getargs(inspect.unwrap(function).__code__)
    return len(named) + sum(map(bool, starred))


def load_law(source: str | Path, compiled: bool | None = None) -> Law:
    """Read a bundled law by name, or a Python file. `compiled` overrides the file's own `compiled`."""
    path = next(_FOLDER.rglob(f"{source}.py")) if source in BUNDLED else Path(source).expanduser().absolute()
    if path.suffix != ".py":
        raise InputError(f"law '{source}' is neither bundled nor a .py file; {suggest(str(source), BUNDLED)}")
    module = _run(path)
    takes_values = not hasattr(module, "law")
    function = getattr(module, "control" if takes_values else "law", None)
    if not inspect.isfunction(function) or _arity(function) != (5 if takes_values else 3):
        raise InputError(
            f"{path} must define the function law(cycle, p, velocity), "
            "or else control(arm, world, reference, p, state)"
        )
    compiled = bool(getattr(module, "compiled", True)) if compiled is None else compiled
    setup = getattr(module, "setup", None)
    if compiled and setup:
        raise InputError(f"{path} defines setup(), which only a plain law may; add compiled = False to it")
    if (commands := getattr(module, "commands", "velocity")) not in ("velocity", "effort"):
        raise InputError(f"{path} sets commands to {commands!r}; it must be 'velocity' or 'effort'")
    kinds = bool(getattr(module, "tool_goals", False)), commands == "effort"
    return Law(
        path.stem,
        path,
        compiled,
        _declaration(module, path),
        _declared(module, LawState),
        function,
        takes_values,
        setup,
        *kinds,
    )


def _run(path: Path) -> ModuleType:
    """Run the file afresh, with no bytecode cache, so that an edit always counts."""
    text = read_text(path, _MOST_BYTES)
    module = ModuleType(f"sidestep_law_{hashlib.sha256(str(path).encode()).hexdigest()[:12]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    try:
        with nullcontext() if _FOLDER in path.parents else _importing_from(path.parent):
            exec(compile(text, str(path), "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(blame(path, error)) from None
    return module


@contextmanager
def _importing_from(folder: Path) -> Iterator[None]:
    """Let a law import the files beside it, and forget them afterwards so that their edits count too."""
    before, wrote = set(sys.modules), sys.dont_write_bytecode
    sys.path.append(str(folder))
    sys.dont_write_bytecode = True
    try:
        yield
    finally:
        sys.path.pop(len(sys.path) - 1 - sys.path[::-1].index(str(folder)))
        sys.dont_write_bytecode = wrote
        for name in set(sys.modules) - before:
            if getattr(sys.modules[name], "__file__", None) == str(folder / f"{name}.py"):
                del sys.modules[name]


def _declared[Declared](module: ModuleType, base: type[Declared]) -> type[Declared]:
    """The file's own subclass of `base`, or `base`. A state may be built of others, which do not count."""
    classes = [one for one in vars(module).values() if inspect.isclass(one) and issubclass(one, base)]
    found = [one for one in classes if one.__module__ == module.__name__]
    parts = [field.kind for one in found if issubclass(one, LawState) for field in one._fields.values()]
    found = [
        one for one in found if one not in parts and not any(one in other.__mro__[1:] for other in found)
    ]
    if len(found) > 1:
        raise InputError(
            f"{module.__file__} has {len(found)} subclasses of {base.__name__}; a law has at most one"
        )
    return found[0] if found else base


def _declaration(module: ModuleType, path: Path) -> type[Parameters]:
    parameters = _declared(module, Parameters)
    own = dict(parameters.dtype().fields or ())
    for name, layout in dict(Parameters.dtype().fields or ()).items():
        if own.get(name) != layout:
            raise InputError(f"{path} gives the shared parameter {name} another type; choose another name")
    return parameters
