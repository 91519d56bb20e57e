"""The pages of launch arguments, ROS parameters and the status's reasons."""

from pathlib import Path

from declarations import constant
from file_keys import keys
from layout import document, literal, span, table

from sidestep_controllers.sidecar import settings
from sidestep_controllers.step.status import Reason, explain
from sidestep_vision import settings as vision_settings
from sidestep_vision.options import Options

_CONTROLLER = """The [law's parameters](parameters.md) go beside these. ROS has no null and no empty list, so
write `none` for either. An unknown parameter fails configuring, unless it was set for every node.
`ros2 param set` changes the law's parameters, and those marked *live*, while the arm moves; tolerances
count from the next goal. The others, and `preset`, `stack` and the law's file, are read when configuring."""
_VISION = """`ros2 run sidestep vision` reads these at its start, and a bad one ends it with status 2.
Boxes and attachments are YAML in a string, with the keys of the [cameras file](cameras-file.md#vision)."""


def _settings(declared: dict[str, settings.Setting]) -> str:
    def row(name: str, setting: settings.Setting) -> list[str]:
        values = ", ".join(map(literal, setting.choices)) or span(setting.low, setting.high)
        live = "yes" if setting.live else ""
        return [f"`{name.format('JOINT')}`", literal(setting.default), values, live, setting.meaning]

    return table(("Name", "Default", "Values", "Live", "Meaning"), map(row, declared, declared.values()))


def parameters_page() -> str:
    here = {"SHARE": Path("share/sidestep"), "HAS_SCREEN": "true with a screen"}
    launch = constant("bringup/launch/cell.launch.py", "ARGUMENTS", **here)
    arguments = [(f"`{name}`", literal(default), meaning) for name, (default, meaning) in launch.items()]
    known = vars(settings) | vars(vision_settings)
    obstacles = constant("bringup/sidestep_bringup/ros/sidecar.py", "SETTINGS", **known | {"SETTINGS": {}})
    return document(
        "Launch arguments and ROS parameters",
        "## cell.launch.py",
        table(("Argument", "Default", "Meaning"), arguments),
        "## sidestep/Controller",
        _CONTROLLER,
        _settings(settings.SETTINGS | settings.JOINT_SETTINGS),
        "### Obstacle inputs",
        "With none, the law sees nothing. [Topics](topics.md#obstacle-inputs) says what they must carry.",
        _settings(obstacles),
        "### Gains",
        "These are for hardware that takes velocity commands alone.",
        _settings(settings.GAINS),
        "## The vision node",
        _VISION,
        keys(Options),
    )


class _Figure(float):
    def __format__(self, _: str) -> str:
        return "…"


def reasons_page() -> str:
    rows = [(f"`{each.name.lower()}`", explain(each, "JOINT", _Figure())) for each in Reason if each]
    preface = """Why the arm is slowed or stopped, as the status's `reason` and `message` give it.
[Troubleshooting](../guides/troubleshooting.md) says what to do."""
    return document("Reasons", preface, table(("Reason", "Message"), rows))
