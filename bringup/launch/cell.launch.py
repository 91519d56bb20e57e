"""An arm, its controllers and RViz.

ros2 launch sidestep cell.launch.py robot:=ur10e hardware:=mock law:=d_apf
"""

import atexit
import json
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from ament_index_python import get_package_prefix, get_package_share_path
from launch.actions import (
    DeclareLaunchArgument,
    IncludeLaunchDescription,
    OpaqueFunction,
    RegisterEventHandler,
    Shutdown,
)
from launch.conditions import IfCondition
from launch.event_handlers import OnProcessExit
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from launch import LaunchDescription

SHARE = get_package_share_path("sidestep")
HAS_SCREEN = bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))
ARGUMENTS = {
    "robot": ("ur10e", "ur10e, supsi, kr150_ur10e, baxter, panda, or a URDF or xacro file"),
    "xacro_arguments": ("", "for the robot's xacro file, as 'name:=value name:=value'"),
    "tool": ("", "the link at the end of the arm; by default it is found from the URDF"),
    "start": ("", "where a simulated arm starts: a start's name, or one number for each joint"),
    "hardware": ("mock", "what runs the arm: mock, mujoco, gazebo or real"),
    "scenario": ("", "a scenario file, whose balls, cameras and fixtures surround a simulated arm"),
    "world": ("", "Gazebo: an SDF world to put the arm and the scenario in, in place of worlds/cell.sdf"),
    "gui": (str(HAS_SCREEN).lower(), "Gazebo: show its window"),
    "render_engine": ("ogre2", "Gazebo: what renders the cameras' images"),
    "real_time_factor": ("1", "Gazebo: simulated seconds in each second, at most"),
    "filter": ("urdf", "Gazebo: obstacles are all that is not the arm or the cell (urdf), or what is green"),
    "address": ("", "of a real arm; there is no default"),
    "driver": (
        "",
        "for a real arm: ur_robot_driver (ur10e's default), ur_rtde, keba (supsi's) or a .py file",
    ),
    "driver_settings": ("", "as 'name:=value name:=value'"),
    "tf_prefix": ("", "before the name of each joint, link and I/O interface"),
    "kinematics_file": ("", "a UR arm's own calibration, as ur_calibration writes it"),
    "law": ("d_apf", "the controller to activate: one of the controllers file's, or a law's .py file"),
    "controller_name": ("", "another name for that controller, such as the one that MoveIt looks for"),
    "shield": ("", "true or false; by default the controllers file's, or true on a real arm with cameras"),
    "parameters": ("", "of that controller, as 'name:=value name:=value', over the controllers file's"),
    "stack": ("", "a stack file for task_priority"),
    "standby": ("true", "also load the file's other trajectory controllers, ready to switch to"),
    "controllers": (str(SHARE / "config/controllers.yaml"), "the controllers file"),
    "cameras": ("", "a cameras file, or none; by default a simulator's own cameras watch the cell"),
    "depth_topics": ("", "obstacle depth images, separated by commas"),
    "cloud_topics": ("", "obstacle point clouds, separated by commas"),
    "rviz": (str(HAS_SCREEN).lower(), "start RViz"),
    "rviz_config": (str(SHARE / "config/cell.rviz"), "its configuration"),
    "use_sim_time": ("false", "run every node on /clock; a simulator's launch file sets this"),
}
PATIENCE = "600"  # s; a first start of the hardware may take a while


def write_files(folder, arguments):
    python = Path(get_package_prefix("sidestep"), "lib/sidestep/python")
    command = [python, "-m", "sidestep_bringup.ros.cell_files", folder, json.dumps(arguments)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        raise RuntimeError(done.stderr.strip())
    return json.loads(done.stdout.splitlines()[-1])


def spawner(folder, *arguments, **options):
    waits = [f"--{kind}-timeout={PATIENCE}" for kind in ("service-call", "switch")]
    arguments = [*arguments, "--param-file", str(folder / "controllers.yaml"), *waits]
    return Node(package="controller_manager", executable="spawner", arguments=arguments, **options)


def camera_node(clock, parameters, remappings=(), **options):
    return Node(parameters=[*parameters, clock], remappings=[*map(tuple, remappings)], **options)


def cell(context):
    folder = Path(tempfile.mkdtemp(prefix="sidestep-cell-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    names = write_files(folder, context.launch_configurations)
    clock = {"use_sim_time": ParameterValue(LaunchConfiguration("use_sim_time"), value_type=bool)}
    description = {"robot_description": ParameterValue((folder / "robot.urdf").read_text(), value_type=str)}
    hardware = SHARE / f"launch/hardware/{context.launch_configurations['hardware']}.launch.py"
    first = spawner(folder, "joint_state_broadcaster", names["active"])

    second = spawner(folder, names["active"])

    def then(event, context):
        if event.returncode and not context.is_shutdown:
            if event.action is first:  # on a busy machine, its sidecar may still have been starting
                return second
            return Shutdown(reason=f"the controller {names['active']} did not start; see its error above")
        if names["standby"] and not context.is_shutdown:
            wanted = IfCondition(LaunchConfiguration("standby"))
            return spawner(
                folder, *names["standby"], "--inactive", condition=wanted, prefix="nice", exec_name="spawner"
            )
        return None

    return [
        IncludeLaunchDescription(str(hardware), launch_arguments={"cell_files": str(folder)}.items()),
        Node(
            package="robot_state_publisher",
            executable="robot_state_publisher",
            parameters=[description, clock],
        ),
        *(RegisterEventHandler(OnProcessExit(target_action=one, on_exit=then)) for one in (first, second)),
        first,
        *(camera_node(clock, **node) for node in names["cameras"]),
        Node(
            package="rviz2",
            executable="rviz2",
            arguments=["-d", str(folder / "cell.rviz")],
            parameters=[clock],
            condition=IfCondition(LaunchConfiguration("rviz")),
        ),
    ]


def generate_launch_description():
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=meaning)
        for name, (default, meaning) in ARGUMENTS.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=cell)])
