"""An arm's joints and rigid bodies, read from its URDF."""

from sidestep_description.model.bodies import build_bodies, commanded_joints
from sidestep_description.model.extras import declared_arm, named_starts, range_rays
from sidestep_description.model.packages import BUNDLED, expand_xacro, find_file
from sidestep_description.model.robot import (
    MAX_BODIES,
    MAX_JOINTS,
    MAX_SPHERES,
    Body,
    CollisionSpheres,
    Colour,
    Frame,
    Robot,
    Shape,
)
from sidestep_description.model.selection import select_arm
from sidestep_description.model.urdf import Geometry, Link, Urdf, UrdfJoint, parse_urdf

__all__ = [
    "BUNDLED",
    "MAX_BODIES",
    "MAX_JOINTS",
    "MAX_SPHERES",
    "Body",
    "CollisionSpheres",
    "Colour",
    "Frame",
    "Geometry",
    "Link",
    "Robot",
    "Shape",
    "Urdf",
    "UrdfJoint",
    "build_bodies",
    "commanded_joints",
    "declared_arm",
    "expand_xacro",
    "find_file",
    "named_starts",
    "parse_urdf",
    "range_rays",
    "select_arm",
]
