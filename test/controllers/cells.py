"""A cell whose joints several controllers share."""


def _part(name, parent, kind, xyz, axis, limit=3.0, size="0.3 0.05 0.05", mimic=""):
    x = float(size.split()[0]) / 2 + 0.05
    return f"""<link name="link_{name}">
        <inertial><origin xyz="{x} 0.01 0"/><mass value="2"/>
          <inertia ixx="0.01" iyy="0.02" izz="0.025" ixy="0" ixz="0" iyz="0"/></inertial>
        <collision><origin xyz="{x} 0 0"/><geometry><box size="{size}"/></geometry></collision></link>
      <joint name="{name}" type="{kind}"><parent link="{parent}"/><child link="link_{name}"/>
        <origin xyz="{xyz}"/><axis xyz="{axis}"/>{mimic}
        <limit lower="{-limit}" upper="{limit}" velocity="2" effort="500"/></joint>"""


_FINGER = {"limit": 0.05, "size": "0.06 0.02 0.02"}
# The arm (a, b) stands on a turntable on a rail, and has two fingers. A second arm (c) stands beside it.
JOINTS = ("rail", "table", "a", "b", "finger", "c")
URDF = "".join(
    [
        '<robot name="shared"><link name="base"/>',
        _part("rail", "base", "prismatic", "0 0 0", "1 0 0", 2.0, "0.1 0.1 0.05"),
        _part("table", "link_rail", "revolute", "0 0 0.1", "0 0 1", size="0.1 0.1 0.05"),
        _part("a", "link_table", "revolute", "0.1 0 0.2", "0 0 1"),
        _part("b", "link_a", "revolute", "0.4 0 0", "0 1 0"),
        _part("finger", "link_b", "prismatic", "0.35 0.03 0", "0 1 0", **_FINGER),
        _part(
            "thumb",
            "link_b",
            "prismatic",
            "0.35 -0.03 0",
            "0 1 0",
            **_FINGER,
            mimic='<mimic joint="finger" multiplier="-1"/>',
        ),
        _part("c", "base", "revolute", "0 0.9 0.3", "0 0 1"),
        "</robot>",
    ]
)


def reporting(names=JOINTS):
    """The URDF, with hardware that reports these joints."""
    joints = "".join(f'<joint name="{name}"><state_interface name="position"/></joint>' for name in names)
    return URDF.replace(
        "</robot>", f'<ros2_control name="cell" type="system">{joints}</ros2_control></robot>'
    )
