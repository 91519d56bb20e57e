"""The vision on ROS topics."""
