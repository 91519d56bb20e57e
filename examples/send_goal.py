#!/usr/bin/env python3
"""Swing the arm's first joint there and back, through the action that MoveIt uses.

ros2 run sidestep send_goal.py [CONTROLLER] [--angle RAD] [--seconds S]
"""

import argparse
import sys

import rclpy
from control_msgs.action import FollowJointTrajectory
from control_msgs.msg import JointTrajectoryControllerState
from rclpy.action import ActionClient
from rclpy.duration import Duration
from rclpy.signals import SignalHandlerOptions
from rclpy.wait_for_message import wait_for_message
from trajectory_msgs.msg import JointTrajectoryPoint


def swing(state, angle, seconds):
    here = list(state.feedback.positions)
    goal = FollowJointTrajectory.Goal()
    goal.trajectory.joint_names = state.joint_names
    for due, positions in ((seconds, [here[0] + angle, *here[1:]]), (2 * seconds, here)):
        point = JointTrajectoryPoint(positions=positions, time_from_start=Duration(seconds=due).to_msg())
        point.velocities = point.accelerations = [0.0] * len(here)
        goal.trajectory.points.append(point)
    return goal


def wait(node, future):
    while not future.done():
        rclpy.spin_once(node, timeout_sec=0.1)
    return future.result()


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("controller", nargs="?", default="d_apf")
    parser.add_argument("--angle", type=float, default=0.8, help="rad")
    parser.add_argument("--seconds", type=float, default=3.0, help="each way")
    options = parser.parse_args(rclpy.utilities.remove_ros_args()[1:])

    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)  # so that Ctrl-C can still cancel
    node = rclpy.create_node("send_goal")
    client = ActionClient(node, FollowJointTrajectory, f"{options.controller}/follow_joint_trajectory")
    print(f"Waiting for the controller '{options.controller}' to be active")
    client.wait_for_server()
    _, state = wait_for_message(
        JointTrajectoryControllerState, node, f"{options.controller}/controller_state"
    )

    sent = client.send_goal_async(swing(state, options.angle, options.seconds))
    try:
        if not (handle := wait(node, sent)).accepted:
            sys.exit("The goal was rejected; the controller's log says why")
        result = wait(node, handle.get_result_async()).result
    except KeyboardInterrupt:
        if (handle := wait(node, sent)).accepted:  # it may still have been on its way
            wait(node, handle.cancel_goal_async())
        sys.exit("Cancelled")
    print(result.error_string)
    sys.exit(result.error_code != result.SUCCESSFUL)


if __name__ == "__main__":
    main()
