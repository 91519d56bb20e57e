"""The page of commands, from the signatures of their functions."""

import inspect
from pathlib import Path
from typing import Any, get_args

from layout import document, literal, prose, span, table
from typer.models import ArgumentInfo

from sidestep_bringup.cli import app

_PREFACE = """`python -m sidestep_bringup` and `ros2 run sidestep sidestep` are the same as `sidestep`.
The exit status is 0 when a command ran, whatever the arm did.
Bad input gives status 2 and one message, before any motion."""


def _spelling(parameter: inspect.Parameter) -> str:
    annotation, info = get_args(parameter.annotation)
    if isinstance(info, ArgumentInfo):
        return (info.metavar or parameter.name.upper()).strip("[]")
    flags = [flag for flag in (info.default, *info.param_decls) if isinstance(flag, str)]
    flags = flags or ["--" + parameter.name.replace("_", "-")]
    kinds = {annotation, *get_args(annotation)}
    value = info.metavar or ("N" if int in kinds else "" if bool in kinds else flags[0][2:].upper())
    return f"{', '.join(flags)} {value}".strip()


def _row(parameter: inspect.Parameter) -> list[str]:
    info, default = get_args(parameter.annotation)[1], parameter.default
    shown = "" if default is False else literal(str(default) if isinstance(default, Path) else default)
    shown = "required" if default is parameter.empty else shown
    return [f"`{_spelling(parameter)}`", shown, span(info.min, info.max), info.help or ""]


def page() -> str:
    functions: list[Any] = [command.callback for command in app.registered_commands]
    index, parts = [], []
    for function in functions:
        name, paragraphs = (
            function.__name__.replace("_", "-"),
            inspect.cleandoc(function.__doc__).split("\n\n"),
        )
        parameters = list(inspect.signature(function).parameters.values())
        needed = [_spelling(parameter) for parameter in parameters if parameter.default is parameter.empty]
        line = " ".join(["sidestep", name, *needed, *["[…]"] * (len(needed) < len(parameters))])
        options = table(("Argument", "Default", "Range", "Meaning"), map(_row, parameters))
        index.append(f"[`{name}`](#{name})")
        parts += [f"## `{name}`", f"```\n{line}\n```", *map(prose, paragraphs), options]
    return document("Commands", ", ".join(index), _PREFACE, *parts)
