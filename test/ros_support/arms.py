"""Descriptions and settings of arms on ros2_control's mock hardware."""

from xml.etree.ElementTree import SubElement, fromstring, tostring

from sidestep_bringup.ros.description import add_system

MOCK = "mock_components/GenericSystem"
SCALING = "speed_scaling/speed_scaling_factor"


def two_joints(kind="revolute"):
    """A URDF with the joints a and b, of which a is of this kind."""
    shape = '<collision><origin xyz="0.2 0 0"/><geometry><box size="0.3 0.05 0.05"/></geometry></collision>'
    parts = ['<link name="base"/>']
    for name, parent, joint, x in (("a", "base", kind, 0), ("b", "link_a", "revolute", 0.4)):
        parts += [
            f'<link name="link_{name}">{shape}</link><joint name="{name}" type="{joint}">',
            f'<parent link="{parent}"/><child link="link_{name}"/><origin xyz="{x} 0 0.1"/><axis xyz="0 0 1"/>',
            '<limit lower="-7" upper="7" velocity="3" effort="10"/></joint>',
        ]
    return f'<robot name="two">{"".join(parts)}</robot>'


def mocked(urdf, start, shadows=False, **parameters):
    """`urdf` on mock hardware that mirrors its commands, with a speed scaling factor.

    With `shadows`, each joint has a command interface shadow_JOINT/position that moves nothing.
    """
    tree = fromstring(urdf)
    system = add_system(tree, start, MOCK, {name: str(value).lower() for name, value in parameters.items()})
    ports = {SCALING: 1.0} | {f"shadow_{name}/position": start[name] for name in start if shadows}
    for port, value in ports.items():
        gpio = SubElement(system, "gpio", name=port.partition("/")[0])
        SubElement(gpio, "command_interface", name=port.partition("/")[2])
        state = SubElement(gpio, "state_interface", name=port.partition("/")[2])
        SubElement(state, "param", name="initial_value").text = str(value)
    return tostring(tree, encoding="unicode")


def settings(joints, commands=("position", "velocity"), states=("position", "velocity"), **more):
    return {
        "joints": list(joints),
        "command_interfaces": list(commands),
        "state_interfaces": list(states),
    } | more


def tolerances(joints, trajectory=0.0, goal=0.0, **more):
    return {joint: {"trajectory": trajectory, "goal": goal} for joint in joints} | more
