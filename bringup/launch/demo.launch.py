"""The demo in ros2_control: a simulated UR10e works on and on, and someone keeps walking up and reaching in.

ros2 launch sidestep demo.launch.py [law:=follower] [shield:=false]
"""

from pathlib import Path

import yaml
from ament_index_python import get_package_prefix, get_package_share_path
from launch.actions import DeclareLaunchArgument, ExecuteProcess, IncludeLaunchDescription, Shutdown
from launch.substitutions import LaunchConfiguration

from launch import LaunchDescription

SHARE = get_package_share_path("sidestep")
SCENARIO = SHARE / "scenarios/reach_in.yaml"


def generate_launch_description():
    scenario = yaml.safe_load(SCENARIO.read_text())
    others = [f" {name}:={value}" for name, value in scenario["parameters"].items() if name != "shield"]
    cell = {
        "robot": scenario["robot"],
        "hardware": "mujoco",
        "scenario": str(SCENARIO),
        "shield": LaunchConfiguration("shield"),
        "parameters": [*others, " ", LaunchConfiguration("parameters")],
        "standby": "false",
    }
    python = Path(get_package_prefix("sidestep"), "lib/sidestep/python")
    job = [str(python), "-m", "sidestep_bringup.ros.demo_job", LaunchConfiguration("law"), str(SCENARIO)]
    return LaunchDescription(
        [
            DeclareLaunchArgument("law", default_value=scenario["law"], description="as for cell.launch.py"),
            DeclareLaunchArgument("shield", default_value="true", choices=["true", "false"]),
            DeclareLaunchArgument("parameters", default_value="", description="as for cell.launch.py"),
            IncludeLaunchDescription(str(SHARE / "launch/cell.launch.py"), launch_arguments=cell.items()),
            ExecuteProcess(cmd=job, name="job", output="screen", on_exit=Shutdown()),
        ]
    )
