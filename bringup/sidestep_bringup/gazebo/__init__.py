"""An arm and a world as Gazebo's files."""

from sidestep_bringup.gazebo.arm import gazebo_arm
from sidestep_bringup.gazebo.world import NAME, WORLDS, GazeboWorld, positive

__all__ = ["NAME", "WORLDS", "GazeboWorld", "gazebo_arm", "positive"]
