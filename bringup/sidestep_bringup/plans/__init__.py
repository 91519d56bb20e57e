"""Trajectory files: YAML, CSV, and ROS 1 and ROS 2 bags."""
