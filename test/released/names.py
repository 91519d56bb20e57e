"""Every name that users can rely on, read from the code. names.json is what this gave for release 0.1.0."""

import ast
import inspect
from importlib import import_module
from pathlib import Path

import typer.main

from sidestep_bringup.cli import app
from sidestep_controllers import load_law
from sidestep_vision.options import Options

PACKAGES = ("description", "controllers", "hardware")
LAWS = ("follower", "dls_apf", "d_apf", "barrier", "task_priority", "compliant")


def python():
    """Each exported name, and the members and arguments of what it stands for."""
    found = {}
    for package in (import_module(f"sidestep_{name}") for name in PACKAGES):
        for name in package.__all__:
            value, path = getattr(package, name), f"{package.__name__}.{name}"
            own = getattr(value, "__module__", "").startswith("sidestep") and name != "Parameters"
            found[path] = _arguments(value) if own else []
            if own and inspect.isclass(value):
                members = {*vars(value), *getattr(value, "__annotations__", ())}
                for member in sorted(member for member in members if not member.startswith("_")):
                    found[f"{path}.{member}"] = _arguments(getattr(value, member, None))
    return found


def _arguments(value):
    try:
        return list(inspect.signature(getattr(value, "py_func", value)).parameters)
    except (TypeError, ValueError):
        return []


def commands():
    """Each command's flags, with a ! after those that must be given, and its arguments."""
    return {
        name: sorted(
            (flag if flag.startswith("-") else f"ARGUMENT {k}") + "!" * each.required
            for k, each in enumerate(command.params)
            for flag in each.opts
        )
        for name, command in typer.main.get_command(app).commands.items()
    }


def parameters(root):
    """The ROS parameters of each law and of the vision node, and the launch files' arguments."""
    found = {law: sorted(load_law(law).parameters.model_fields) for law in LAWS}
    found["vision"] = sorted(Options.model_fields)
    for path in sorted(Path(root, "bringup/launch").glob("*.launch.py")):
        found[path.name] = sorted(_launch_arguments(ast.parse(path.read_text())))
    return found


def _launch_arguments(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == "ARGUMENTS":
            yield from (key.value for key in node.value.keys)
        if isinstance(node, ast.Call) and ast.unparse(node.func) == "DeclareLaunchArgument":
            yield from (name.value for name in node.args[:1] if isinstance(name, ast.Constant))
