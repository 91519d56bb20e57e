"""What a controller's parameters are by default on a real Universal Robots arm, which the URDF reveals."""

from collections.abc import Mapping
from typing import Any
from xml.etree.ElementTree import Element, ParseError, fromstring

from sidestep_description import InputError

_ACCELERATION = 5.0  # rad/s², as in the maker's MoveIt configuration
# s, as measured on e-Series arms: servoj trails by its lookahead time and a little more, speedj by 4 to 9 ms.
_LOOKAHEAD, _BEYOND_LOOKAHEAD, _SPEEDJ = 0.03, 0.004, 0.006


def with_ur_defaults(given: Mapping[str, Any], urdf: str) -> dict[str, Any]:
    """`given`, over the defaults of the arm that has its joints. Raises InputError for a law of torques."""
    if (system := _ur_system(urdf, given.get("joints"))) is None:
        return dict(given)
    commands = given.get("command_interfaces")
    if commands == ["effort"]:
        raise InputError(
            "a law that gives torques needs them measured in N·m, "
            "but this arm's driver reports the motors' currents as effort, or none"
        )
    lookahead = system.findtext("hardware/param[@name='servoj_lookahead_time']") or system.findtext(
        "hardware/param[@name='lookahead']"
    )
    lead = _SPEEDJ if commands == ["velocity"] else float(lookahead or _LOOKAHEAD) + _BEYOND_LOOKAHEAD
    defaults: dict[str, Any] = {"lead": min(round(lead, 4), 0.2), "max_acceleration": [_ACCELERATION]}
    for gpio in system.findall("gpio/state_interface[@name='safety_mode']/.."):
        defaults["safety_mode_interface"] = f"{gpio.get('name')}/safety_mode"
    return defaults | dict(given)


def _ur_system(urdf: str, joints: Any) -> Element | None:
    try:
        systems = fromstring(urdf).findall("ros2_control")
    except ParseError:
        return None  # loading the arm says what is wrong
    for system in systems if isinstance(joints, list) else ():
        plugin, driver = (
            system.findtext(f"hardware/{tag}", "").strip() for tag in ("plugin", "param[@name='driver']")
        )
        real = plugin.startswith("ur_robot_driver/") or (plugin, driver) == ("sidestep/System", "ur_rtde")
        if real and any(joint.get("name") in joints for joint in system.findall("joint")):
            return system
    return None
