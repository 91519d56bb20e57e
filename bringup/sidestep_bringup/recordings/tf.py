"""A camera's pose from a bag's tf and tf_static."""

import math
from collections import deque
from collections.abc import Iterator

import numpy as np
from scipy.spatial.transform import Rotation, Slerp

from sidestep_bringup.plans import Bag, stamp
from sidestep_bringup.recordings.camera_files import Mount
from sidestep_description.common import Array, InputError
from sidestep_description.linalg import from_xyz_xyzw
from sidestep_description.model import Robot

Edge = tuple[str, str]  # parent and child frame
_MOST_AGE = 1.0  # s for which a transform on /tf holds
_KEPT = 256  # transforms for each edge


class TfRoute:
    """The shortest way through the tf tree from the frame `optical` to any link of the arm.

    From that link on, the URDF and the joint states count. The links' frames may carry `prefix`.
    """

    def __init__(self, bag: Bag, optical: str, robot: Robot, prefix: str) -> None:
        topics = bag.topics("TFMessage", "tfMessage")
        self._topics = [topic for topic in topics if not topic.endswith("tf_static")]
        static = _transforms(bag, [topic for topic in topics if topic not in self._topics])
        self._static = {edge: value for edge, _, value in static}
        links = {start + link: link for start in ("", prefix) for link in robot.frames}
        edges, moving = set(self._static), _transforms(bag, self._topics)
        while not (route := _route(edges, optical.lstrip("/"), links)):
            new = next((edge for edge, _, _ in moving if edge not in edges), None)
            if new is None:
                raise InputError(
                    f"tf does not lead from the images' frame '{optical}' to any link of {robot.name}; give "
                    "a camera_pose.yaml with --camera-pose (or 'camera_pose' under a scenario's 'recording')"
                )
            edges.add(new)
        self.parent = links[route[-1]]
        # From the link down to the camera: each edge, and whether it points that way.
        pairs = list(zip(route[:0:-1], route[-2::-1], strict=True))
        self._steps = [(pair, True) if pair in edges else ((pair[1], pair[0]), False) for pair in pairs]

    def mounts(self, bag: Bag) -> "MountStream":
        return MountStream(self.parent, self._steps, self._static, _transforms(bag, self._topics))


class MountStream:
    """Reads /tf just far enough to give the camera's pose at each of a rising series of times."""

    def __init__(
        self,
        parent: str,
        steps: list[tuple[Edge, bool]],
        static: dict[Edge, Array],
        transforms: Iterator[tuple[Edge, float, Array]],
    ) -> None:
        self._parent, self._steps, self._static, self._transforms = parent, steps, static, transforms
        self._recent: dict[Edge, deque[tuple[float, Array]]] = {
            edge: deque(maxlen=_KEPT) for edge, _ in steps if edge not in static
        }
        self._read_to = -math.inf

    def at(self, t: float) -> Mount | None:
        """None if a transform on the way is missing at that time."""
        while self._wants_more(t) and (transform := next(self._transforms, None)):
            edge, time, value = transform
            if edge in self._recent:
                self._recent[edge].append((time, value))
                self._read_to = time
        pose = np.eye(4)
        for edge, downwards in self._steps:
            found = self._static[edge] if edge in self._static else _between(self._recent[edge], t)
            if found is None:
                return None
            step = from_xyz_xyzw(found[:3], found[3:])
            pose = pose @ (step if downwards else np.linalg.inv(step))
        return Mount(self._parent, pose)

    def _wants_more(self, t: float) -> bool:
        behind = any(not recent or recent[-1][0] < t for recent in self._recent.values())
        return behind and self._read_to < t + _MOST_AGE


def _between(recent: deque[tuple[float, Array]], t: float) -> Array | None:
    """xyz and xyzw at `t`, between the transforms on either side, as tf2 interpolates."""
    near = [item for item in recent if abs(item[0] - t) <= _MOST_AGE]
    if not near:
        return None
    t0, before = next((item for item in reversed(near) if item[0] <= t), near[0])
    t1, after = next((item for item in near if item[0] >= t), near[-1])
    share = (t - t0) / (t1 - t0) if t1 > t0 else 0.0
    turn = Slerp([0, 1], Rotation.from_quat([before[3:], after[3:]]))(share)
    return np.concatenate([before[:3] + (after[:3] - before[:3]) * share, turn.as_quat()])


def _transforms(bag: Bag, topics: list[str]) -> Iterator[tuple[Edge, float, Array]]:
    """Each valid transform: its edge, its stamp, and xyz and xyzw."""
    for recorded, message in bag.messages(*topics):
        for item in message.transforms:
            p, r = item.transform.translation, item.transform.rotation
            if math.isfinite(p.x + p.y + p.z) and abs(math.hypot(r.x, r.y, r.z, r.w) - 1) < 0.05:
                edge = item.header.frame_id.lstrip("/"), item.child_frame_id.lstrip("/")
                yield edge, stamp(item.header, recorded), np.array([p.x, p.y, p.z, r.x, r.y, r.z, r.w])


def _route(edges: set[Edge], start: str, goals: dict[str, str]) -> list[str]:
    """The frames from `start` to the nearest goal, by breadth-first search; none if there is no way."""
    routes, reached = deque([[start]]), {start}
    while routes:
        route = routes.popleft()
        if route[-1] in goals:
            return route
        beside = {frame for edge in edges if route[-1] in edge for frame in edge} - reached
        reached |= beside
        routes += [[*route, frame] for frame in sorted(beside)]
    return []
