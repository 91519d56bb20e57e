"""Calibration faults: an arm that is not where the model has it, and a phantom that moves with the arm."""

import math
from collections import deque

import numpy as np

from sidestep_description.common import Array, DepthFrame
from sidestep_description.kinematics import body_poses
from sidestep_description.model import Robot
from sidestep_vision.compiled import Image, Indices, Labels, compiled
from sidestep_vision.segmentation.labels import OBSTACLE, SCENE, Owners, Surfaces
from sidestep_vision.segmentation.robot_filter import ArmImage
from sidestep_vision.segmentation.units import wrong_unit

_FAR_OFF, _OFF, _NEARLY_OFF = 1.05, 0.85, 0.75  # paddings: in one frame, in most, and to keep a fault up
_THROUGH, _MOSTLY_THROUGH = 0.11, 0.4  # of the model's surface: with a phantom beside it, and without
_FOUND = 0.15  # of the model's surface
_FRAMES = 5  # of which most must show a fault that one alone does not prove
_HELD = 1.0  # s for which a fault outlasts its last sign
_LARGEST = 0.12  # m² of a phantom; someone who leads the arm by hand is larger
_RIGID, _TRAVEL = 0.03, 0.15  # m that a phantom may slip on a link, while it goes this far with it

_CALIBRATE = "It has moved, or its clock is off: calibrate it"
_MISPLACED = "has a calibration fault: it does not see the arm where the model has it{}. " + _CALIBRATE
_NEVER_FOUND = f"has a calibration fault, unless something hides the arm: it has not found it. {_CALIBRATE}"
_CLINGING = (
    "has a calibration fault: something at ({:.1f}, {:.1f}, {:.1f}) moves with the arm. "
    "Declare it as an attachment, or calibrate the camera"
)


class Alignment:
    """Follows one camera. A fault is raised by the first frame in which a misplaced arm makes a phantom."""

    def __init__(self, robot: Robot, padding: float) -> None:
        self._robot, self._padding = robot, padding
        self._fault, self._signed_at, self._found = "", -math.inf, False
        self._fault_free = False  # whether the unit has passed; it is looked at again only with a fault
        self._suspect: deque[bool] = deque(maxlen=_FRAMES)
        self._anchor: tuple[Array, Array] | None = None  # a thing's first place, and that on each body

    def judge(self, frame: DepthFrame, q: Array, arm: ArmImage, labels: Labels, surfaces: Surfaces) -> str:
        """The fault, or ""."""
        stamp, contact = frame.stamp, self._contact(frame, arm, labels, surfaces)
        phantom = bool((surfaces.touching & (surfaces.areas > 0)).any())
        self._found |= arm.found > _FOUND
        fault = self._clinging(q, contact)
        absent = arm.seen_through > (_THROUGH if phantom else _MOSTLY_THROUGH)
        self._suspect.append(absent or arm.offset > _OFF)
        # A frame that would hand on obstacles cannot wait for the next ones.
        urgent = surfaces.areas.any() and (absent or arm.offset > _FAR_OFF or all(self._suspect))
        if urgent or (self._suspect[-1] and 2 * sum(self._suspect) > _FRAMES):
            by = f", but about {100 * arm.offset * self._padding:.0f} cm off" if arm.offset else ""
            fault = _MISPLACED.format(by)
        elif not self._found and arm.found <= _FOUND and np.sum(labels == OBSTACLE) > np.sum(labels == SCENE):
            fault = _NEVER_FOUND
        if not self._found and (fault or absent or not self._fault_free):
            fault = wrong_unit(frame.depth, arm) or fault
            self._fault_free = not fault
        if not abs(stamp - self._signed_at) <= _HELD:
            self._fault = ""
        if fault or (self._fault and (arm.offset > _NEARLY_OFF or arm.seen_through > _THROUGH)):
            self._fault, self._signed_at = self._fault or fault, stamp
        return self._fault

    def _contact(self, frame: DepthFrame, arm: ArmImage, labels: Labels, surfaces: Surfaces) -> Array | None:
        """The centre, in the root frame, of the largest small surface that reaches into the padding."""
        small = surfaces.touching & (surfaces.areas > 0) & (surfaces.areas <= _LARGEST)
        if not small.any():
            return None
        numbers = np.where(small, np.cumsum(small) - 1, -1)[surfaces.roots]
        sums = np.zeros((np.count_nonzero(small), 5))
        _add_up(
            frame.depth, arm.front, 2 * self._padding, labels, surfaces.owners, surfaces.spans, numbers, sums
        )
        uz, vz, z, count, inside = sums[np.argmax(sums[:, 3] * (sums[:, 4] > 2))]
        if inside <= 2:
            return None
        lens = frame.camera
        optical = np.array([(uz - lens.cx * z) / lens.fx, (vz - lens.cy * z) / lens.fy, z, count]) / count
        centre: Array = lens.root_from_optical[:3] @ optical
        return centre

    def _clinging(self, q: Array, contact: Array | None) -> str:
        """The fault, once a thing on the arm has gone some way with one of its bodies."""
        if contact is None:
            self._anchor = None
            return ""
        poses = body_poses(self._robot, q)
        on_bodies = ((contact - poses[:, :3, 3])[:, None] @ poses[:, :3, :3])[:, 0]
        start, first = self._anchor or (contact, on_bodies)
        rigid = np.linalg.norm(on_bodies - first, axis=1) < _RIGID
        self._anchor = (
            (start, np.where(rigid[:, None], first, np.inf)) if rigid.any() else (contact, on_bodies)
        )
        travelled = rigid.any() and np.linalg.norm(contact - start) > _TRAVEL
        return _CLINGING.format(*contact) if travelled or "moves with" in self._fault else ""


@compiled
def _add_up(
    depth: Image,
    front: Image,
    deep: float,
    labels: Labels,
    owners: Owners,
    spans: Indices,
    numbers: Indices,
    sums: Array,
) -> None:
    """For each numbered surface: Σu·z, Σv·z, Σz, its pixels, and those of them in the arm's padding."""
    for v in range(len(spans)):
        for u in range(spans[v, 0], spans[v, 1]):
            if labels[v, u] == OBSTACLE and numbers[owners[v, u]] >= 0:
                z, k = depth[v, u], numbers[owners[v, u]]
                sums[k, 0], sums[k, 1], sums[k, 2] = sums[k, 0] + u * z, sums[k, 1] + v * z, sums[k, 2] + z
                sums[k, 3], sums[k, 4] = sums[k, 3] + 1, sums[k, 4] + (0 <= z - front[v, u] < deep)
