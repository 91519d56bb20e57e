"""Entry points for ROS: the plugins' sidecars, and what the launch files need."""
