"""Hands plans to the step, and follows each goal to its end through the step's snapshots."""

import threading
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sidestep_controllers.build import law_failure
from sidestep_controllers.sidecar.configuration import Configuration
from sidestep_controllers.sidecar.memory import Memory
from sidestep_controllers.sidecar.orders import read_order
from sidestep_controllers.step.cartesian.goal import ToolGoal, write_tool_goal
from sidestep_controllers.step.load import Load, with_loads
from sidestep_controllers.step.obstacles.cloud import write_cloud
from sidestep_controllers.step.obstacles.space import SpaceNamer
from sidestep_controllers.step.records import MOTION
from sidestep_controllers.step.status import Mode, Outcome, Reason, explain
from sidestep_controllers.step.trajectory.plan import write_stop
from sidestep_controllers.step.trajectory.sampling import end_time, sample
from sidestep_description import InputError, Robot
from sidestep_description.common import Obstacles
from sidestep_description.geometry import Solid
from sidestep_description.kinematics.compiled import new_record
from sidestep_description.linalg import Record
from sidestep_description.model import held

# FollowJointTrajectory's error codes
SUCCESSFUL, INVALID_GOAL, PATH_TOLERANCE_VIOLATED, GOAL_TOLERANCE_VIOLATED = 0, -1, -4, -5
_PRE_EMPTED = "aborted: pre-empted"
_NOTICEABLE = 0.01  # s of lateness


@dataclass(frozen=True)
class Ending:
    goal: str  # empty for a trajectory from the topic
    how: str  # succeeded, aborted or canceled
    code: int
    text: str


class Supervisor:
    """Any thread may call any method, but only one may call `see`."""

    def __init__(
        self,
        memory: Memory,
        robot: Robot,
        configuration: Configuration,
        report: Callable[[Ending], None],
        whole: Robot | None = None,
    ) -> None:
        """`whole` has the joints that are read too, after those of `robot`."""
        self._whole = self._whole_loaded = whole or robot
        self.read_joints = self._whole.joint_names[len(robot.joints) :]
        self.memory, self.robot, self.configuration, self._report = memory, robot, configuration, report
        self.loaded = robot  # with the spheres of what it carries
        self.goal: str | None = None  # the one that has not yet ended
        self.for_tool = False  # whether that is a Cartesian goal
        self.serial = 0  # of the last plan: its epoch, and 32 bits that count
        self.origin = 0.0  # s, when that plan's time was zero
        self.trouble = ""  # the cameras'
        self.last_abort: Ending | None = None  # of a goal that had started, other than by pre-emption
        self._refusal = ""  # of the planning scene
        self._space = SpaceNamer()
        self._plan: Record = None
        self._taken_up, self._seen_at = False, 0.0
        self._canceled: deque[str] = deque(maxlen=64)  # before they were started
        self._unread: list[NDArray[Any]] = []
        self._lock = threading.RLock()

    @property
    def active(self) -> bool:
        return self.memory.epoch.load() % 2 == 1

    def check(self, message: Any, goal: Any, now: float) -> Callable[[str], None]:
        """Check a trajectory, or raise InputError. Returns what starts it, given a goal's name."""
        epoch = self._active_epoch()
        order = read_order(message, goal, self.configuration, self.robot, self.memory.cycle, now)
        return self._tried(lambda plan: order.write(plan, self.robot), epoch)

    def check_tool_goal(self, goal: ToolGoal) -> Callable[[str], None]:
        """As `check`."""
        epoch, joints = self._active_epoch(), len(self.robot.joints)
        goal.check(self.configuration.law)
        robot = replace(self.robot, starts=self.robot.starts | self.configuration.starts)
        return self._tried(
            lambda plan: write_tool_goal(plan, robot, goal, self.memory.cycle.command.q[:joints]), epoch
        )

    def cancel(self, goal: str) -> None:
        with self._lock:
            self._follow()
            if goal == self.goal:
                self._stop("canceled", SUCCESSFUL, "canceled")
            else:
                self._canceled.append(goal)

    def refuse(self, goal: str, why: str) -> None:
        """End a goal that was never started."""
        self._report(Ending(goal, "aborted", INVALID_GOAL, f"aborted: {why}"))

    def tune(self, configuration: Configuration) -> None:
        self.configuration = configuration
        self.memory.tune(configuration)

    def carry(self, loads: Sequence[Load]) -> None:
        """Count these as the arm, in place of the last ones. Raises InputError."""
        whole = with_loads(self._whole, loads)
        self.memory.carry(whole)
        self._whole_loaded, self.loaded = whole, held(whole, len(self.robot.joints))

    def posed(self) -> Robot:
        """As `loaded`, with the joints that are read where they are now, and with no shapes."""
        count, whole = len(self.robot.joints), replace(self._whole_loaded, shapes=())
        return held(whole, count, self.memory.cycle.others.q)

    def surround(self, scene: Sequence[Solid] | None, refusal: str) -> None:
        """Keep a dodge off these too. With None, a law that dodges stands still, for the reason `refusal`."""
        self._refusal = refusal or self._refusal
        self.memory.surround(scene)

    def see(self, obstacles: Obstacles) -> None:
        write_cloud(self.memory.clouds.draft, obstacles)
        self.memory.clouds.publish()
        self.trouble, self._seen_at, self._space.space = obstacles.trouble, obstacles.seen_at, obstacles.space

    def snapshots(self) -> NDArray[Any]:
        """The cycles since the last call. Goals that ended in them have been reported."""
        with self._lock:
            self._follow()
            unread, self._unread = self._unread, []
        return unread[0] if len(unread) == 1 else np.concatenate(unread)

    def sample(self, time: float) -> Record:
        """The present plan's MOTION at a time on the controller's clock, had nothing slowed it."""
        with self._lock:
            self._follow()
            cycle, state = self.memory.cycle.copy(), new_record(MOTION)
            following = cycle.mode == Mode.TRACK
            if not (self.active and self._taken_up and following and self._current()):
                raise InputError("the controller is not following a trajectory")
            start, end = cycle.progress.start_time, end_time(cycle, self._plan)
            if not start - 1e-6 <= time - self.origin < end:
                raise InputError(
                    f"the trajectory runs from {self.origin + start:.6f} to {self.origin + end:.6f} s"
                )
            sample(cycle, self._plan, time - self.origin, state)
            return state

    def explain(self, snapshot: Any, reason: int) -> str:
        detail, age = self.trouble, snapshot["t"] - self._seen_at
        if reason == Reason.LAW_RAISED:
            mailbox = self.memory.mailbox
            detail = (
                mailbox.exception if mailbox else law_failure(self.configuration.law, self.memory.runtime)
            )
        elif reason == Reason.OTHER_NOT_FINITE:
            detail = self._whole.joint_names[len(self.robot.joints) + self.memory.cycle.others.lost]
        elif reason == Reason.SCENE_REFUSED:
            detail = self._refusal
        elif reason == Reason.UNSEEN:
            detail = self._space.describe(snapshot["shield.place"])
        elif not detail and abs(age) > self.configuration.law_record.camera_timeout:
            hint = "; are the cameras on the controller's clock (use_sim_time)?" if abs(age) > 10 else ""
            detail = f"the last is {age:.2f} s old{hint}"
        return explain(reason, self.robot.joint_names[snapshot["culprit"]], snapshot["error"], detail)

    def _current(self) -> bool:
        return self.serial >> 32 == self.memory.epoch.load()

    def _active_epoch(self) -> int:
        if (epoch := self.memory.epoch.load()) % 2 == 0:
            raise InputError("the controller is not active")
        return epoch

    def _tried(self, write: Callable[[Record], None], epoch: int) -> Callable[[str], None]:
        with self._lock:
            write(self.memory.plans.draft)
        return lambda name: self._start(name, write, epoch)

    def _start(self, goal: str, write: Callable[[Record], None], epoch: int) -> None:
        with self._lock:
            self._follow()
            if epoch != self.memory.epoch.load():
                self.refuse(goal, "the controller was deactivated")
                return
            if goal in self._canceled:
                self._report(Ending(goal, "canceled", SUCCESSFUL, "canceled"))
                return
            if self.goal:
                self._end("aborted", INVALID_GOAL, f"{_PRE_EMPTED} by a new goal")
            write(self.memory.plans.draft)
            self._publish(epoch)
            self.goal, self.for_tool = goal, bool(self._plan.tool.given)

    def _stop(self, how: str, code: int, text: str) -> None:
        write_stop(self.memory.plans.draft)
        self._publish(self.serial >> 32)
        self._end(how, code, text)

    def _publish(self, epoch: int) -> None:
        self._plan, self._taken_up = self.memory.plans.draft, False
        self._plan.serial = self.serial = epoch << 32 | (self.serial + 1) & 0xFFFFFFFF
        if self.configuration["constraints.decelerate_on_cancel"]:
            gentle = self.configuration.per_joint("constraints.{}.max_deceleration_on_cancel")
            self._plan.deceleration[: len(gentle)] = gentle
        self.memory.plans.publish()

    def _end(self, how: str, code: int, text: str) -> None:
        goal, self.goal = self.goal, None
        self._report(ending := Ending(goal or "", how, code, text))
        if how == "aborted" and not text.startswith(_PRE_EMPTED):
            self.last_abort = ending

    def _follow(self) -> None:
        current = self._current()  # read first, so that the last cycle before a deactivation is seen
        self._unread.append(snapshots := self.memory.snapshots.drain())
        ours = snapshots[snapshots["progress.serial"] == self.serial]
        if len(ours) and not self._taken_up:
            self._taken_up, self.origin = True, float(ours["t"][0] - ours["progress.clock"][0])
        if self.goal is None:
            return
        timeout = self.configuration["cmd_timeout"]
        for last in ours[(ours["progress.outcome"] >= Outcome.SUCCEEDED) | (ours["mode"] == Mode.STREAM)][:1]:
            verdict = int(last["progress.verdict"])
            late = verdict in (Reason.GOAL_TOLERANCE, Reason.WAITED_TOO_LONG, Reason.NOT_REACHED, Reason.LATE)
            if last["mode"] == Mode.STREAM and not self.goal:
                self.goal = None  # a stream's first message may have been taken for a plan
            elif last["mode"] == Mode.STREAM:
                self._end("aborted", INVALID_GOAL, f"{_PRE_EMPTED} by streamed commands")
            elif last["progress.outcome"] == Outcome.SUCCEEDED:
                lost = last["progress.late"]
                note = f" {lost:.2f} s late, within the joint limits" if lost >= _NOTICEABLE else ""
                self._end("succeeded", SUCCESSFUL, f"the goal was reached{note}")
            else:
                code = GOAL_TOLERANCE_VIOLATED if late else PATH_TOLERANCE_VIOLATED
                self._end("aborted", code, self.explain(last, verdict))
            return
        if not current:
            self._end("aborted", INVALID_GOAL, "aborted: the controller was deactivated")
        elif (
            len(ours)
            and self.configuration["constraints.goal_time"] < timeout < ours["progress.overtime"][-1]
        ):
            self._stop(
                "aborted", GOAL_TOLERANCE_VIOLATED, "aborted: the goal was not reached within cmd_timeout"
            )
