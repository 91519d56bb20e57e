"""The simulator runs inside sidestep/System's driver, so this needs only controller_manager."""

from pathlib import Path

from launch.actions import IncludeLaunchDescription

from launch import LaunchDescription


def generate_launch_description():
    return LaunchDescription([IncludeLaunchDescription(str(Path(__file__).with_name("mock.launch.py")))])
