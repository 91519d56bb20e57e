"""What Universal Robots' arms, and the maker's driver, add to the description and the controllers file."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from xml.dom.minidom import parseString
from xml.etree.ElementTree import Element, fromstring

from sidestep_description import InputError
from sidestep_description.common import read_text, read_yaml
from sidestep_description.model import expand_xacro, find_file

MAKERS = "ur_robot_driver"
_MACRO = "ur_ros2_control"
_CB3, _CB3_RATE = ("ur3", "ur5", "ur10"), 125  # Hz


def ur_type(urdf: Element, *settings: Mapping[str, str]) -> str:
    """That of the first `settings` to give one, else the robot's name if that is a type."""
    for given in settings:
        if given.get("ur_type"):
            return given["ur_type"]
    name = urdf.get("name", "").lower()
    return name if re.fullmatch(r"ur\d+(e|long)?", name) else "ur10e"


def limit_rate(controllers: dict[str, Any], kind: str) -> None:
    """A CB3 controller reads commands less often than an e-Series one."""
    manager = controllers["controller_manager"]["ros__parameters"]
    if kind in _CB3:
        manager["update_rate"] = min(manager.get("update_rate", 100), _CB3_RATE)
        broadcaster = controllers.get("joint_state_broadcaster", {}).get("ros__parameters", {})
        if "update_rate" in broadcaster:
            broadcaster["update_rate"] = min(broadcaster["update_rate"], manager["update_rate"])


def add_makers(urdf: Element, joints: list[str], settings: Mapping[str, str]) -> None:
    """The tag comes from the installed driver's own macro, so that it suits any of its versions."""
    path = _config("ur_robot_driver.xacro")
    try:
        text = expand_xacro(_as_installed(path), path, {k: v for k, v in settings.items() if v})
    except InputError as error:
        raise InputError(f"the driver {MAKERS} (apt install ros-jazzy-ur-robot-driver): {error}") from None
    (system,) = fromstring(text).findall("ros2_control")
    offered = [joint.attrib["name"] for joint in system.findall("joint")]
    if set(joints) != set(offered):
        raise InputError(
            f"the robot wants the joints {', '.join(joints)}, but {MAKERS} offers {', '.join(offered)}; "
            "if they differ by a prefix, give it as tf_prefix:="
        )
    urdf.append(system)


def add_makers_controllers(controllers: dict[str, Any], prefix: str) -> None:
    for node, entry in read_yaml(_config("ur_controllers.yaml")).items():
        added = entry["ros__parameters"] | ({} if node == "controller_manager" else {"tf_prefix": prefix})
        controllers[node] = {"ros__parameters": added | controllers.get(node, {}).get("ros__parameters", {})}


def _as_installed(path: Path) -> str:
    """Our call of the macro. Up to release 3.8.0 that refuses `ur_type`, and after it demands it."""
    theirs = read_text(find_file(f"package://{MAKERS}/urdf/ur.ros2_control.xacro", None), 1_000_000)
    signature = re.search(rf'name="{_MACRO}"\s+params="([^"]*)"', theirs)
    ours = parseString(read_text(path, 100_000))
    if not (signature and re.search(r"\bur_type\b", signature[1])):
        ours.getElementsByTagName(f"xacro:{_MACRO}")[0].removeAttribute("ur_type")
    return ours.toxml()


def _config(name: str) -> Path:
    return find_file(f"package://sidestep/config/{name}", None)
