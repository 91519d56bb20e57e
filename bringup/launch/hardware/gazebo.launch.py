"""Gazebo, in which controller_manager runs; its bridge; and the node for the balls and the cameras."""

import os
from pathlib import Path

from ament_index_python import PackageNotFoundError, get_package_prefix
from launch.actions import ExecuteProcess, OpaqueFunction, SetLaunchConfiguration, Shutdown
from launch.conditions import evaluate_condition_expression
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

from launch import LaunchDescription


def plugin_path():
    try:
        own = Path(get_package_prefix("gz_ros2_control"), "lib")
    except PackageNotFoundError:
        raise RuntimeError(
            "hardware:=gazebo needs ros-jazzy-gz-ros2-control and ros-jazzy-ros-gz-bridge"
        ) from None
    return os.pathsep.join(filter(None, [os.environ.get("GZ_SIM_SYSTEM_PLUGIN_PATH"), str(own)]))


def processes(context):
    folder = Path(context.launch_configurations["cell_files"])
    flags = [] if evaluate_condition_expression(context, [LaunchConfiguration("gui")]) else ["-s"]
    flags += [] if os.environ.get("DISPLAY") else ["--headless-rendering"]
    python = Path(get_package_prefix("sidestep"), "lib/sidestep/python")
    return [
        ExecuteProcess(
            cmd=["gz", "sim", "-r", *flags, str(folder / "world.sdf")],
            name="gazebo",
            additional_env={"GZ_SIM_SYSTEM_PLUGIN_PATH": plugin_path()},
            output="screen",
            on_exit=Shutdown(),
        ),
        Node(
            package="ros_gz_bridge",
            executable="parameter_bridge",
            arguments=["/world/cell/set_pose@ros_gz_interfaces/srv/SetEntityPose"],
            parameters=[{"config_file": str(folder / "bridge.yaml")}],
            on_exit=Shutdown(),
        ),
        ExecuteProcess(
            cmd=[str(python), "-m", "sidestep_bringup.ros.gazebo_scene", str(folder)],
            name="simulation",
            output="screen",
            on_exit=Shutdown(),
        ),
    ]


def generate_launch_description():
    return LaunchDescription(
        [SetLaunchConfiguration("use_sim_time", "true"), OpaqueFunction(function=processes)]
    )
