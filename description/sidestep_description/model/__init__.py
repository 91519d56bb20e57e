"""An arm's joints and rigid bodies, read from its URDF."""

from sidestep_description.model.bodies import build_bodies, commanded_joints, other_bodies
from sidestep_description.model.expansion import expand_xacro
from sidestep_description.model.extras import declared_arm, named_starts, range_rays
from sidestep_description.model.holding import carriers, held, sphere_order
from sidestep_description.model.packages import BUNDLED, find_file
from sidestep_description.model.robot import (
    MAX_BODIES,
    MAX_JOINTS,
    MAX_SPHERES,
    Body,
    CollisionSpheres,
    Colour,
    Frame,
    Joint,
    Robot,
    Shape,
)
from sidestep_description.model.selection import select_arm
from sidestep_description.model.units import LONGEST_LINK, MAX_EXTENT, unit_warnings
from sidestep_description.model.urdf import MAX_URDF_BYTES, Geometry, Link, Urdf, UrdfJoint, parse_urdf

__all__ = [
    "BUNDLED",
    "LONGEST_LINK",
    "MAX_BODIES",
    "MAX_EXTENT",
    "MAX_JOINTS",
    "MAX_SPHERES",
    "MAX_URDF_BYTES",
    "Body",
    "CollisionSpheres",
    "Colour",
    "Frame",
    "Geometry",
    "Joint",
    "Link",
    "Robot",
    "Shape",
    "Urdf",
    "UrdfJoint",
    "build_bodies",
    "carriers",
    "commanded_joints",
    "declared_arm",
    "expand_xacro",
    "find_file",
    "held",
    "named_starts",
    "other_bodies",
    "parse_urdf",
    "range_rays",
    "select_arm",
    "sphere_order",
    "unit_warnings",
]
