"""Depth cameras that need no GL."""

from collections import deque
from collections.abc import Callable
from typing import Any

import mujoco
import numpy as np

from sidestep_description.common import Array, Camera, DepthFrame
from sidestep_hardware.simulation.model import MOVING, STILL
from sidestep_hardware.simulation.raster import Depth, draw_balls, draw_capsules, draw_triangles, spoil
from sidestep_hardware.simulation.world import Sensor

FARTHEST = 6.0  # m of depth; farther reads +inf, and nearer than a camera's least range −inf, as in ROS


class Renderer:
    """True depth images. MuJoCo casts rays at what stands still, once; what moves is drawn over that."""

    def __init__(
        self, camera: Camera, model: Any, data: Any, capsules: Callable[[], tuple[Array, Array]] | None = None
    ) -> None:
        """`capsules` gives the ends and the radii of any that are not in the model."""
        self._data, self._capsules = data, capsules
        self._lens = (float(camera.fx), float(camera.fy), float(camera.cx), float(camera.cy))
        self._optical_from_root = np.linalg.inv(camera.root_from_optical)[:3]
        self._background = cast_rays(camera, model, data, STILL)
        self._background[self._background > FARTHEST] = np.inf
        moving, kinds = model.geom_group == MOVING, mujoco.mjtGeom
        self._balls = np.flatnonzero(moving & (model.geom_type == kinds.mjGEOM_SPHERE))
        self._radii = model.geom_size[self._balls, 0]
        self._triangles = _triangles(model, np.flatnonzero(moving & (model.geom_type == kinds.mjGEOM_MESH)))

    def render(self) -> Depth:
        """The image, flattened, with the bodies where MuJoCo has them now."""
        data, view, depth = self._data, self._optical_from_root, self._background.copy()
        poses = view[:, :3] @ np.concatenate([data.geom_xmat.reshape(-1, 3, 3), data.geom_xpos[..., None]], 2)
        poses[:, :, 3] += view[:, 3]
        draw_triangles(*self._triangles, poses, self._lens, depth)
        if len(self._balls):
            draw_balls(poses[self._balls, :, 3], self._radii, self._lens, depth)
        ends, radii = self._capsules() if self._capsules else (np.zeros(0), np.zeros(0))
        if len(radii):  # a cell without people does not wait for this to compile
            draw_capsules(ends @ view[:, :3].T + view[:, 3], radii, self._lens, depth)
        return depth.ravel()


def cast_rays(camera: Camera, model: Any, data: Any, group: int) -> Depth:
    """(height, width): the depth of one group of geoms by `mj_multiRay`; +inf where there is none."""
    v, u = np.indices((camera.height, camera.width)).reshape(2, -1)
    rays = np.column_stack([(u - camera.cx) / camera.fx, (v - camera.cy) / camera.fy, np.ones(len(u))])
    lengths, origin = np.linalg.norm(rays, axis=1), camera.root_from_optical[:3, 3].copy()
    rays = (rays / lengths[:, None] @ camera.root_from_optical[:3, :3].T).ravel()
    groups = (np.arange(mujoco.mjNGROUP) == group).astype(np.uint8)
    hits, ranges = np.empty(len(u), np.int32), np.empty(len(u))
    mujoco.mj_multiRay(model, data, origin, rays, groups, True, -1, hits, ranges, None, len(u), 1e9)
    return np.where(hits < 0, np.inf, ranges / lengths).astype(np.float32).reshape(camera.height, -1)


def _triangles(model: Any, geoms: Any) -> tuple[Any, Any, Any]:
    """The meshes of `geoms` as one: its vertices, the geom of each vertex, and its faces."""
    vertices, owners, faces = [np.empty((0, 3))], [np.empty(0, np.int64)], [np.empty((0, 3), np.int64)]
    for geom, mesh in zip(geoms, model.geom_dataid[geoms], strict=True):
        faces.append(
            model.mesh_face[model.mesh_faceadr[mesh] :][: model.mesh_facenum[mesh]] + sum(map(len, owners))
        )
        vertices.append(model.mesh_vert[model.mesh_vertadr[mesh] :][: model.mesh_vertnum[mesh]])
        owners.append(np.full(len(vertices[-1]), geom, np.int64))
    return np.concatenate(vertices), np.concatenate(owners), np.concatenate(faces)


class DepthCamera:
    """A camera that takes images at its rate, spoils them as a real one does, and delivers them late."""

    def __init__(self, sensor: Sensor, render: Callable[[], Depth], random: np.random.Generator) -> None:
        self._sensor, self._render, self._random = sensor, render, random
        # Drawing noise afresh would take longer than the rays, so each image takes a window of one long draw.
        count = 4 * sensor.camera.width * sensor.camera.height
        self._noise = random.standard_normal(count, np.float32) * np.float32(sensor.noise)
        self._noise[random.random(count, np.float32) < sensor.dropouts] = np.nan
        self._due = -np.inf
        self._last: Depth | None = None
        self._on_the_way: deque[DepthFrame] = deque()

    def poll(self, t: float, scenario_time: float | None = None) -> list[DepthFrame]:
        """Take an image if one is due at the time `t`, and hand over those that have arrived.

        The faults keep to `scenario_time`, if that is another clock.
        """
        now = t + 1e-9
        if now >= self._due:
            self._due = (np.floor(now * self._sensor.rate) + 1) / self._sensor.rate
            self.take(t, t if scenario_time is None else scenario_time)
        return self.arrived(now)

    @property
    def next_event(self) -> float:
        """When `poll` next has something to do."""
        arrival = self._on_the_way[0].stamp + self._sensor.latency if self._on_the_way else np.inf
        return float(min(self._due, arrival))

    def arrived(self, now: float) -> list[DepthFrame]:
        arrived = []
        while self._on_the_way and self._on_the_way[0].stamp + self._sensor.latency <= now:
            arrived.append(self._on_the_way.popleft())
        return arrived

    def take(self, t: float, when: float) -> None:
        """Take an image stamped `t`, at the time `when` of the faults' timetable."""
        camera = self._sensor.camera
        faults = {fault.kind for fault in self._sensor.faults if fault.start <= when < fault.end}
        if "silent" in faults:
            return
        if "covered" in faults:
            self._last = np.full(camera.height * camera.width, np.nan, np.float32)
        elif "frozen" not in faults or self._last is None:
            self._last = self._spoil(self._render())
        depth = self._last.copy() if self._sensor.faults else self._last  # a frozen image is sent again
        self._on_the_way.append(DepthFrame(camera, t, depth.reshape(camera.height, camera.width)))

    def _spoil(self, depth: Depth) -> Depth:
        start = self._random.integers(len(self._noise) - len(depth))
        spoil(
            depth,
            self._noise[start : start + len(depth)],
            np.float32(self._sensor.min_range),
            np.float32(FARTHEST),
        )
        return depth
