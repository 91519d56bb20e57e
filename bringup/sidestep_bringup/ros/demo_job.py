"""Sends a scenario's moves to the MuJoCo cell again and again, and starts its people anew each time.

python -m sidestep_bringup.ros.demo_job LAW SCENARIO
"""

import math
import sys
import time
from contextlib import suppress
from typing import Any

import rclpy
from control_msgs.action import FollowJointTrajectory
from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.action import ActionClient
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import Bool, Float64
from std_srvs.srv import Trigger

from sidestep_bringup.plans import Plan
from sidestep_bringup.ros.cell_files import controller_name
from sidestep_bringup.ros.plan_goal import plan_goal
from sidestep_bringup.scenario import load_scenario, read_job
from sidestep_description import load_robot
from sidestep_vision.ros.subscriptions import NeverRun, take


def repeat(controller: str, plan: Plan) -> str:
    """Until a job fails; it then says why. The plan must end where it starts."""
    node, status, executor = rclpy.create_node("demo_job"), dict[str, str](), SingleThreadedExecutor()
    executor.add_node(node)
    due, least = 0.0, math.inf

    def hear(message: Any) -> None:
        """What holds the arm back is told every two seconds."""
        nonlocal due
        status.update({pair.key: pair.value for pair in message.values})
        if status.get("reason", "none") != "none" and time.monotonic() > due:
            due = time.monotonic() + 2
            print(message.message, flush=True)

    node.create_subscription(DiagnosticStatus, f"/{controller}/status", hear, 1)
    gaps = node.create_subscription(
        Float64, "/simulation/clearance", lambda _: None, 100, callback_group=NeverRun()
    )
    said, latched = [False], QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    node.create_subscription(Bool, f"/{controller}/ready", lambda news: said.append(news.data), latched)
    action = ActionClient(node, FollowJointTrajectory, f"/{controller}/follow_joint_trajectory")
    restart = node.create_client(Trigger, "/simulation/restart")

    def ready() -> bool:
        return bool(said[-1] and action.server_is_ready() and restart.service_is_ready())

    def answer(future: Any) -> Any:
        nonlocal least
        while not future.done():
            executor.spin_once(0.1)
            least = min([least, *(gap.data for gap in take(gaps))])
        return future.result()

    print(f"Waiting for {controller} and its cameras. A law's first use compiles.", flush=True)
    while True:
        while not ready():
            executor.spin_once(0.1)
        answer(restart.call_async(Trigger.Request()))
        least = math.inf
        begun, handle = time.monotonic(), answer(action.send_goal_async(plan_goal(plan)))
        if not handle.accepted:
            return "The job was rejected; the controller's log says why."
        result = answer(handle.get_result_async()).result
        if result.error_code != result.SUCCESSFUL:
            return f"The job failed: {result.error_string}"
        print(
            f"The job of {plan.times[-1]:g} s took {time.monotonic() - begun:.1f} s. "
            f"The least gap to the person was {least:.2f} m.",
            flush=True,
        )


if __name__ == "__main__":
    with suppress(KeyboardInterrupt):
        scenario = load_scenario(sys.argv[2])
        plan = read_job(scenario, load_robot(scenario.robot))[1]
        assert plan
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
        sys.exit(repeat(controller_name(sys.argv[1]), plan))
