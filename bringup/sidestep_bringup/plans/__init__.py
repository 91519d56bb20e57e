"""Trajectory files: YAML, CSV, and ROS 1 and ROS 2 bags."""

from sidestep_bringup.plans.columns import joint_columns
from sidestep_bringup.plans.files import read_plan, reading_once
from sidestep_bringup.plans.plan import FIELDS, SAME_PLACE, Plan, match_joints
from sidestep_bringup.plans.sense import check_limits, slow_as_milliseconds
from sidestep_bringup.plans.tables import read_joints, time_span
from sidestep_bringup.plans.topics import Bag, choose, find_bag, image_topic, info_topic, open_bag, stamp

__all__ = [
    "FIELDS",
    "SAME_PLACE",
    "Bag",
    "Plan",
    "check_limits",
    "choose",
    "find_bag",
    "image_topic",
    "info_topic",
    "joint_columns",
    "match_joints",
    "open_bag",
    "read_joints",
    "read_plan",
    "reading_once",
    "slow_as_milliseconds",
    "stamp",
    "time_span",
]
