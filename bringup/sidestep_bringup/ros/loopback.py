"""Keeping ROS and Gazebo on this computer, so that a simulated cell can reach no real arm."""

import os

_LOCAL = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "ROS_STATIC_PEERS": "", "GZ_IP": "127.0.0.1"}
# Each may name peers elsewhere, whatever the discovery range is.
_REMOTE = (
    *("ROS_DISCOVERY_SERVER", "GZ_RELAY", "CYCLONEDDS_URI"),
    *("FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE", "FASTDDS_ENVIRONMENT_FILE"),
)


def keep_to_loopback() -> None:
    """For this process and those that it starts. Call it before ROS is initialised."""
    os.environ.update(_LOCAL)
    for name in _REMOTE:
        os.environ.pop(name, None)
