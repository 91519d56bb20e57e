"""A scenario's workpieces, picked up and put down as a gripper and its program would."""

from typing import TYPE_CHECKING

import numpy as np

from sidestep_bringup.results import Handled
from sidestep_bringup.scenario import Workpiece
from sidestep_controllers import Controller, Load
from sidestep_description.common import Array
from sidestep_description.kinematics import tool_pose
from sidestep_description.linalg import from_xyz_rpy
from sidestep_description.model import Robot
from sidestep_hardware.driver import JointState
from sidestep_hardware.simulation import Stage
from sidestep_vision.settings import Attachment

if TYPE_CHECKING:
    from sidestep_vision.pipeline import Pipeline

REACHED = 0.01  # m between the tool and where the plan has it
GRASP = 0.05  # m between the tool and a workpiece that it can take


class Handling:
    """The gripper acts once the plan's time has come and the tool is where the plan then has it."""

    def __init__(
        self,
        workpieces: tuple[Workpiece, ...],
        robot: Robot,
        stage: Stage,
        pipeline: "Pipeline | None",
        controller: Controller,
    ) -> None:
        self._workpieces, self._robot, self._stage, self._pipeline = workpieces, robot, stage, pipeline
        self._controller = controller
        self._due = [[t for t in (piece.picked, piece.placed) if t is not None] for piece in workpieces]
        self._done: list[list[float]] = [[] for _ in workpieces]
        self._places: dict[int, Array] = {}  # where the tool must come, for the workpieces that wait for it
        self._grasps: dict[int, Array] = {}  # body_from_workpiece

    def update(self, state: JointState) -> None:
        controller = self._controller
        for k, (due, done) in enumerate(zip(self._due, self._done, strict=True)):
            if len(done) >= len(due) or controller.trajectory_time < due[len(done)] - 1e-9:
                continue
            if k not in self._places:
                self._places[k] = tool_pose(self._robot, controller.reference)[:3, 3]
            root_from_tool = tool_pose(self._robot, state.position)
            if np.linalg.norm(root_from_tool[:3, 3] - self._places[k]) <= REACHED:
                if done:
                    self._put_down(k)
                else:
                    self._pick_up(k, root_from_tool)
                done.append(state.stamp)
                del self._places[k]

    def grip(self, state: JointState, close: bool) -> None:
        """Take each workpiece within a gripper's reach that has not yet been handled, or let go of all."""
        root_from_tool = tool_pose(self._robot, state.position)
        for k, (piece, done) in enumerate(zip(self._workpieces, self._done, strict=True)):
            gap = np.maximum(np.abs(root_from_tool[:3, 3] - piece.at) - np.array(piece.size) / 2, 0.0)
            if close and not done and np.linalg.norm(gap) <= GRASP:
                self._pick_up(k, root_from_tool)
                done.append(state.stamp)
            elif not close and len(done) == 1:
                self._put_down(k)
                done.append(state.stamp)

    def outcome(self) -> tuple[Handled, ...]:
        return tuple(map(self._handled, range(len(self._workpieces))))

    def _handled(self, k: int) -> Handled:
        piece, times, last = self._workpieces[k], [*self._done[k], None, None], self._stage.workpiece_pose(k)
        first, grasp = from_xyz_rpy(piece.at, np.zeros(3)), self._grasps.get(k, np.eye(4))
        return Handled(times[0], times[1], last[:3, 3], np.array(piece.size), first, last, grasp)

    def _pick_up(self, k: int, root_from_tool: Array) -> None:
        from scipy.spatial.transform import Rotation

        self._grasps[k] = self._stage.carry(k, self._robot.frames[self._robot.tool].body)
        tool_from_piece = np.linalg.inv(root_from_tool) @ self._stage.workpiece_pose(k)
        rpy = Rotation.from_matrix(tool_from_piece[:3, :3]).as_euler("xyz")
        load = Load(self._workpieces[k].size, tool_from_piece[:3, 3].tolist(), rpy.tolist())
        self._controller.attach(f"workpiece {k}", load)
        if self._pipeline:
            self._pipeline.attach(f"workpiece {k}", Attachment.model_validate(vars(load)))

    def _put_down(self, k: int) -> None:
        self._stage.release(k)
        self._controller.detach(f"workpiece {k}")
        if self._pipeline:
            self._pipeline.detach(f"workpiece {k}")
