"""controller_manager in a process of its own. `cell_files` is the folder that cell.launch.py has filled."""

from launch.actions import Shutdown
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from launch import LaunchDescription


def generate_launch_description():
    manager = Node(
        package="controller_manager",
        executable="ros2_control_node",
        parameters=[
            PathJoinSubstitution([LaunchConfiguration("cell_files"), "controllers.yaml"]),
            {"use_sim_time": ParameterValue(LaunchConfiguration("use_sim_time"), value_type=bool)},
        ],
        output="screen",
        on_exit=Shutdown(),
    )
    return LaunchDescription([manager])
