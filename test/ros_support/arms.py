"""Descriptions and settings of arms on ros2_control's mock hardware."""

from xml.etree.ElementTree import SubElement, fromstring, tostring

import numpy as np
from sensor_msgs.msg import PointCloud2, PointField

from sidestep_bringup.ros.description import add_system

MOCK = "mock_components/GenericSystem"
START = np.array([-0.5, -1.2, 1.5, -1.87, -1.57, 0.0])  # of the UR10e
SCALING = "speed_scaling/speed_scaling_factor"


def two_joints(kind="revolute"):
    """A URDF with the joints a and b, of which a is of this kind."""
    shape = '<collision><origin xyz="0.2 0 0"/><geometry><box size="0.3 0.05 0.05"/></geometry></collision>'
    parts = ['<link name="base"/>']
    for name, parent, joint, x in (("a", "base", kind, 0), ("b", "link_a", "revolute", 0.4)):
        parts += [
            f'<link name="link_{name}">{shape}</link><joint name="{name}" type="{joint}">',
            f'<parent link="{parent}"/><child link="link_{name}"/>',
            f'<origin xyz="{x} 0 0.1"/><axis xyz="0 0 1"/>',
            '<limit lower="-7" upper="7" velocity="3" effort="10"/></joint>',
        ]
    return f'<robot name="two">{"".join(parts)}</robot>'


def mocked(urdf, start, shadows=False, **parameters):
    """`urdf` on mock hardware that mirrors its commands, with a speed scaling factor.

    With `shadows`, each joint has command interfaces under the name shadow_JOINT that move nothing.
    """
    tree = fromstring(urdf)
    system = add_system(tree, start, MOCK, {name: str(value).lower() for name, value in parameters.items()})
    port, kind = SCALING.split("/")
    slider = SubElement(system, "gpio", name=port)
    SubElement(slider, "command_interface", name=kind)
    SubElement(SubElement(slider, "state_interface", name=kind), "param", name="initial_value").text = "1.0"
    for name in start if shadows else ():
        shadow = SubElement(system, "gpio", name=f"shadow_{name}")
        for kind in ("position", "velocity"):
            SubElement(shadow, "command_interface", name=kind)
    return tostring(tree, encoding="unicode")


def settings(joints, commands=("position", "velocity"), states=("position", "velocity"), **more):
    return {
        "joints": list(joints),
        "command_interfaces": list(commands),
        "state_interfaces": list(states),
    } | more


def tolerances(joints, trajectory=0.0, goal=0.0, **more):
    return {joint: {"trajectory": trajectory, "goal": goal} for joint in joints} | more


def point_cloud(frame, time, points):
    fields = [PointField(name=name, offset=4 * i, datatype=7, count=1) for i, name in enumerate("xyz")]
    cloud = PointCloud2(height=1, width=len(points), fields=fields, point_step=12, row_step=12 * len(points))
    cloud.header.frame_id, cloud.header.stamp = frame, time.to_msg()
    cloud.data.frombytes(points.astype("f4").tobytes())
    return cloud
