"""Any arm's URDF, made fit for Gazebo's physics and cameras."""

from copy import deepcopy
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, fromstring, tostring

from sidestep_description import Robot
from sidestep_description.model import Urdf, parse_urdf

_STAND_IN = """<inertial>
  <mass value="1"/><inertia ixx="0.01" iyy="0.01" izz="0.01" ixy="0" ixz="0" iyz="0"/>
</inertial>"""
_UNBOUNDED = "1e6"  # N·m or N


def gazebo_arm(robot: Robot, description: str, controllers: Path, gain: float) -> str:
    """`description`, whose meshes have full paths, bolted to the world and run by gz_ros2_control."""
    urdf, parsed = fromstring(description), parse_urdf(description)
    for extension in urdf.findall("gazebo"):
        if any("ros2_control" in plugin.get("filename", "") for plugin in extension.iter("plugin")):
            urdf.remove(extension)
    _fit_joints(urdf, parsed, robot)
    _fit_links(urdf, parsed, robot)
    _bolt_down(urdf, robot.root)
    plugin = SubElement(SubElement(urdf, "gazebo"), "plugin", filename="gz_ros2_control-system")
    plugin.set("name", "gz_ros2_control::GazeboSimROS2ControlPlugin")
    SubElement(plugin, "parameters").text = str(controllers)
    SubElement(plugin, "position_proportional_gain").text = repr(gain)
    return tostring(urdf, encoding="unicode")


def _fit_joints(urdf: Element, parsed: Urdf, robot: Robot) -> None:
    """A joint with no drive, or with a limit of 0, would hang limp."""
    speeds = {joint.name: joint.velocity for joint in robot.joints}
    for element in urdf.findall("joint"):
        joint = parsed.joints[element.attrib["name"]]
        if joint.leader not in speeds:
            element.set("type", "fixed")
            for mimic in element.findall("mimic"):
                element.remove(mimic)
        elif joint.moves:
            limit = (element.findall("limit") or [SubElement(element, "limit")])[0]
            limit.set("effort", repr(joint.effort) if joint.effort > 0 else _UNBOUNDED)
            limit.set("velocity", repr(joint.velocity or speeds[joint.leader] * abs(joint.multiplier)))


def _fit_links(urdf: Element, parsed: Urdf, robot: Robot) -> None:
    """Gazebo drops a body that has no mass, and its cameras see only visuals."""
    massless = {body.name for body in robot.bodies if body.mass <= 0}
    for link in urdf.findall("link"):
        name = link.attrib["name"]
        if name in massless or (parsed.links[name].mass > 0 and not parsed.links[name].inertia.trace()):
            for inertial in link.findall("inertial"):
                link.remove(inertial)
            link.append(fromstring(_STAND_IN))
        for visual in link.findall("visual"):
            if not all(_is_there(mesh) for mesh in visual.iter("mesh")):
                link.remove(visual)
        unseen = link.find("visual") is None
        for collision in link.findall("collision"):
            if unseen:
                SubElement(link, "visual").extend(deepcopy(list(collision)))
            if robot.frames[name].body == 0:  # the base may stand in the floor
                link.remove(collision)


def _is_there(mesh: Element) -> bool:
    return Path(mesh.get("filename", "").removeprefix("file://")).is_file()


def _bolt_down(urdf: Element, root: str) -> None:
    """To Gazebo, a link called world is the world itself, and has no shapes."""
    base = "world_base" if root == "world" else root
    for element in urdf.iter():
        key = "name" if element.tag == "link" else "link"
        if element.get(key) == root:
            element.set(key, base)
    SubElement(urdf, "link", name="world")
    bolt = SubElement(urdf, "joint", name="world_bolt", type="fixed")
    SubElement(bolt, "parent", link="world")
    SubElement(bolt, "child", link=base)
