"""ROS 2 bags of a trajectory controller's topics."""

from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

STATE = "control_msgs/msg/JointTrajectoryControllerState"
_POINTS = ("reference", "feedback", "error", "output")
_FIELDS = [
    *("std_msgs/Header header", "string[] joint_names"),
    *(f"trajectory_msgs/JointTrajectoryPoint {name}" for name in _POINTS),
    "string[] multi_dof_joint_names",
    *(f"trajectory_msgs/MultiDOFJointTrajectoryPoint multi_dof_{name}" for name in _POINTS),
    "float64 speed_scaling_factor",
]
TYPES = get_typestore(Stores.ROS2_JAZZY)
TYPES.register(get_types_from_msg("\n".join(_FIELDS), STATE))


def write_bag(path, topics, storage=StoragePlugin.MCAP):
    """`topics` maps a name to its type and its messages, each a time and its CDR bytes."""
    with Writer(path, version=9, storage_plugin=storage) as bag:
        lines = {name: bag.add_connection(name, kind, typestore=TYPES) for name, (kind, _) in topics.items()}
        messages = [(t, name, raw) for name, (_, timed) in topics.items() for t, raw in timed]
        for t, name, raw in sorted(messages, key=lambda message: message[0]):
            bag.write(lines[name], round(t * 1e9), raw)
    return path
