"""A plan as the goal of FollowJointTrajectory."""

from typing import Any

from control_msgs.action import FollowJointTrajectory
from rclpy.duration import Duration
from trajectory_msgs.msg import JointTrajectoryPoint

from sidestep_bringup.plans import FIELDS, Plan


def plan_goal(plan: Plan) -> Any:
    goal = FollowJointTrajectory.Goal()
    goal.trajectory.joint_names = list(plan.names)
    fields = {name: values.tolist() for name in FIELDS if (values := getattr(plan, name)) is not None}
    for k, due in enumerate(plan.times):
        point = {name: values[k] for name, values in fields.items()}
        goal.trajectory.points.append(
            JointTrajectoryPoint(time_from_start=Duration(seconds=due).to_msg(), **point)
        )
    return goal
