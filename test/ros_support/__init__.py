"""Real ROS 2 processes for the tests, on loopback and each test cell in a domain of its own."""

import os
import sys

# Unless told not to, the rclpy wheels put their libraries on the path, and those break ROS's own programs.
if "AMENT_PREFIX_PATH" in os.environ and sys.prefix != sys.base_prefix:
    _folders = os.environ.get("LD_LIBRARY_PATH", "").split(os.pathsep)
    os.environ["LD_LIBRARY_PATH"] = os.pathsep.join(f for f in _folders if not f.startswith(sys.prefix))
