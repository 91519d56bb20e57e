"""One camera of a cell, on a machine of its own.

ros2 launch sidestep vision.launch.py cameras:=cameras.yaml camera:=left
"""

import json
import subprocess
from pathlib import Path

from ament_index_python import get_package_prefix
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch_ros.actions import Node

from launch import LaunchDescription


def camera(context):
    python = Path(get_package_prefix("sidestep"), "lib/sidestep/python")
    words = [context.launch_configurations[name] for name in ("cameras", "camera", "tool")]
    command = [python, "-m", "sidestep_bringup.ros.cameras", *words]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        raise RuntimeError(done.stderr.strip())
    nodes = json.loads(done.stdout.splitlines()[-1])
    return [Node(**node | {"remappings": [*map(tuple, node.get("remappings", []))]}) for node in nodes]


def generate_launch_description():
    return LaunchDescription(
        [
            DeclareLaunchArgument("cameras", description="the cell's cameras file"),
            DeclareLaunchArgument("camera", description="which of its cameras is here"),
            DeclareLaunchArgument("tool", default_value="", description="the link at the end of the arm"),
            OpaqueFunction(function=camera),
        ]
    )
