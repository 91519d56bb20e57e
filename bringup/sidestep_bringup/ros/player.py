"""Plays a scenario on a running Gazebo cell, and records it as the simulator does."""

import time
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time as TimeMessage
from control_msgs.action import FollowJointTrajectory
from rclpy.action import ActionClient
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.time import Time

from sidestep_bringup.plans import Plan
from sidestep_bringup.results import Run
from sidestep_bringup.ros.plan_goal import plan_goal
from sidestep_bringup.ros.watched import Watched
from sidestep_bringup.run.recorder import Recorder
from sidestep_bringup.run.sensing import build_world
from sidestep_bringup.run.simulator import PERIOD, Ending
from sidestep_bringup.scenario import Scenario
from sidestep_bringup.score import Evidence
from sidestep_controllers import load_law
from sidestep_controllers.interface.state import signals
from sidestep_description import InputError, Robot
from sidestep_hardware.ros.gazebo_models import BallTracks
from sidestep_hardware.ros.inbox import seconds
from sidestep_hardware.simulation import Stage

_TICK = 0.02  # s
_PATIENCE = 300.0  # s for which cameras that give nothing are waited for; the vision may be compiling


class Player:
    """`node` must be this player's alone. `check` is called all along, and raises if the cell has ended."""

    def __init__(
        self, node: Node, controller: str, scenario: Scenario, robot: Robot, check: Callable[[], None]
    ) -> None:
        self._scenario, self._robot, self._world, self._check = scenario, robot, build_world(scenario), check
        self._stage = Stage(robot, replace(self._world, sensors=()), np.zeros(len(robot.joints)))
        self._stage.clearance()  # compiles
        self._node, self._executor = node, SingleThreadedExecutor(context=node.context)
        self._executor.add_node(node)
        self._controller, self._tracks = Watched(node, controller), BallTracks(node, self._world.balls)
        self._action = ActionClient(node, FollowJointTrajectory, f"/{controller}/follow_joint_trajectory")
        self._start_at = node.create_publisher(TimeMessage, "/simulation/start_at", 1)
        self._cycles: deque[Any] = deque()
        self._result: Any = None

    def play(
        self, plan: Plan | None, progress: Callable[[float], None] | None = None
    ) -> tuple[Run, Evidence]:
        """The run, and what is needed to score it. The arm must be at the plan's first point."""
        self._wait_until_ready()
        origin = self._send(plan) if plan else seconds(self._cycles[-1].header.stamp)
        self._start_at.publish(Time(seconds=origin).to_msg())
        ending, controller = Ending(self._scenario, self._robot, plan, world=self._world), self._controller
        recorder = Recorder(self._robot, self._world, round(ending.timeout / PERIOD) + 2)
        law = load_law(self._scenario.law, compiled=self._scenario.compiled)
        units = {name: unit for name, (_, unit) in signals(law.state, len(self._robot.joints)).items()}
        places = []
        for stamp, cycle, last in self._from(origin):
            state = controller.take_up(cycle, origin)
            if obstacles := controller.sight(state.stamp):
                recorder.see(obstacles)
            places.append(self._tracks.at(stamp))
            self._stage.set_time(state.stamp)
            gaps = self._stage.clearance_at(state.position, places[-1])
            recorder.add(state, np.array(cycle.output.positions), controller, gaps)
            recorder.add_signals({name: controller.signals.get(name, np.nan) for name in units})
            if ending.reached(state, controller, last):
                break
            if progress and recorder.cycles % 50 == 0:
                progress(ending.share(state.stamp, controller))
        run = recorder.finish(*controller.law, ending.moves_ended, ending.stop_reason)
        return replace(run, ball_positions=np.array(places), signal_units=units), recorder.evidence()

    def _from(self, origin: float) -> Iterator[tuple[float, Any, bool]]:
        """Each cycle's stamp, the cycle, and whether a fault has made it the last."""
        while True:
            while len(self._cycles) < 2 and not (self._controller.failed and self._answered()):
                self._listen()
            cycle = self._cycles.popleft()
            if len(self._cycles) < 2 and self._result and self._result.done():
                self._controller.end(self._result.result())
            if (stamp := seconds(cycle.header.stamp)) > origin - 1e-6 or not self._cycles:
                yield stamp, cycle, not self._cycles

    def _answered(self) -> bool:
        return self._result is None or bool(self._result.done())

    def _listen(self) -> None:
        time.sleep(_TICK)
        self._check()
        for _ in range(4):  # the action's status, feedback and answers
            self._executor.spin_once(0)
        self._cycles.extend(self._controller.listen())
        self._tracks.listen()

    def _wait_until_ready(self) -> None:
        """Until the controller sees. A camera that fails from the start is not waited for."""
        cameras = self._scenario.cameras if self._scenario.uses_cameras else ()
        faulty = any(fault.start == 0 for camera in cameras for fault in camera.faults)
        end = time.monotonic() + (0 if faulty else _PATIENCE)
        while True:
            self._cycles.clear()
            self._listen()
            if not (self._cycles and self._controller.ready and self._action.server_is_ready()):
                continue
            placed = not np.isnan(self._tracks.at(seconds(self._cycles[0].header.stamp))).any()
            sees = not self._controller.blind or time.monotonic() > end
            if placed and sees and self._start_at.get_subscription_count():
                return

    def _send(self, plan: Plan) -> float:
        """Returns the time at which the controller began the plan."""
        sent = self._action.send_goal_async(plan_goal(plan))
        while not sent.done():
            self._listen()
        if not sent.result().accepted:
            raise InputError("the controller rejected the plan; its log says why")
        self._result = sent.result().get_result_async()
        while True:
            for cycle in self._cycles:
                if (since := seconds(cycle.feedback.time_from_start)) > 0:
                    return seconds(cycle.header.stamp) - since
            if self._result.done():
                return seconds(self._cycles[-1].header.stamp)
            self._listen()
