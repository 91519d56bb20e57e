"""An arm's robot_description for one kind of hardware."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, fromstring, tostring

from sidestep_description import InputError, Robot
from sidestep_description.model import find_file


def add_system(
    urdf: Element,
    start: Mapping[str, float],
    plugin: str,
    parameters: Mapping[str, str],
    commands: Sequence[str] = ("position", "velocity"),
) -> Element:
    """Add a <ros2_control> system for the joints that `start` names, and return it."""
    system = SubElement(
        urdf, "ros2_control", name=f"arm_hardware{len(urdf.findall('ros2_control')) or ''}", type="system"
    )
    hardware = SubElement(system, "hardware")
    SubElement(hardware, "plugin").text = plugin
    for name, value in parameters.items():
        SubElement(hardware, "param", name=name).text = value
    for name, position in start.items():
        joint = SubElement(system, "joint", name=name)
        for kind in commands:
            SubElement(joint, "command_interface", name=kind)
        states = {"position": position, "velocity": 0.0} | ({"effort": 0.0} if "effort" in commands else {})
        for kind, initial in states.items():
            state = SubElement(joint, "state_interface", name=kind)
            SubElement(state, "param", name="initial_value").text = repr(float(initial))
    return system


def add_mock(urdf: Element, start: Mapping[str, float], arguments: Mapping[str, str]) -> None:
    add_system(urdf, start, "mock_components/GenericSystem", {"calculate_dynamics": "true"})


# Adds one kind of hardware's tags, given each joint's start and the launch arguments.
Hardware = Callable[[Element, Mapping[str, float], Mapping[str, str]], None]


def describe(
    robot: Robot, folder: Path, hardware: Hardware, start: Sequence[float], arguments: Mapping[str, str]
) -> str:
    """The URDF, read from `folder`, with the chosen hardware in place of its own and full mesh paths."""
    urdf = fromstring(robot.urdf)
    for system in urdf.findall("ros2_control"):
        urdf.remove(system)
    for mesh in urdf.iter("mesh"):
        with suppress(InputError):  # the loader has found those that matter
            mesh.set("filename", f"file://{find_file(mesh.get('filename', ''), folder).resolve()}")
    hardware(urdf, dict(zip(robot.joint_names, start, strict=True)), arguments)
    return tostring(urdf, encoding="unicode")
