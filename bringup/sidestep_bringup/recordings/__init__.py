"""Recordings of a cell: captures, and ROS 1 and ROS 2 bags."""
