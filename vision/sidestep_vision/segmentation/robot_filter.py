"""The robot filter: a depth rendering of the padded arm, and which pixels it accounts for.

Each shape's points go into a z-buffer. Every filled cell is then drawn as a ball of
the padding's radius, which grows the shape sideways and in depth at once. A shape's cells are about a third
of the padding wide, so the work depends little on the image's size or the camera's distance.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sidestep_description.common import Array, DepthFrame, InputError
from sidestep_description.kinematics.compiled import POSE, arm_record, new_record, place
from sidestep_description.model import Robot
from sidestep_vision.compiled import Image, Indices, Labels, Lens, compiled
from sidestep_vision.segmentation.attachments import Tube, box_balls, box_shape
from sidestep_vision.segmentation.fit import misfit, place_probes
from sidestep_vision.segmentation.offset import offset
from sidestep_vision.segmentation.other_links import OtherLinks
from sidestep_vision.segmentation.surface import sample_surface
from sidestep_vision.settings import Attachment

CLEAR = 0  # in front of the padded arm, or beside it
BEHIND = 1  # within the padded outline, but well behind the arm: some other thing, or a smeared edge
RIM = 2  # in or just behind the outer padding: the arm, unless it is part of a surface seen clear of it
ARM = 3  # on or just behind the arm, with the inner part of its padding

_NEAREST = 0.05  # m; nothing nearer to the lens is drawn
_LEAST_REACH = 2.5  # pixels; a camera blurs edges this far however distant the arm
_MOST_REACH = 16  # cells
_CORE = 0.25  # share of the sideways padding that is always the arm
_PROBES = 800  # points on the moving bodies, at which the image is checked against the model
_LEAST_CORE = 1.5  # pixels
_RUN = 32  # pixels; a loop over a multiple of this many leaves none to be done one by one
_SMEAR = 0.1  # m past the padding, besides 3σ, up to which a reading behind the arm is the arm


@dataclass(frozen=True, eq=False)
class ArmImage:
    """The arm as one frame should show it."""

    front: Image  # m, depth at which each ray enters the padding; +inf if it never does
    zones: Labels  # CLEAR, BEHIND, RIM or ARM for each measured depth
    misfit: float  # how badly the image agrees with the model: 1 is the limit; NaN if too little is in view
    seen_through: float  # the share of the model's surface; NaN likewise
    offset: float  # how far the arm is found from the model, in paddings; 0 if it is not found elsewhere
    found: float  # the share of the surface that should be in view and is; NaN if that is too little


class RobotFilter:
    """Draws `robot`, grown by `padding` (m), into depth frames."""

    def __init__(self, robot: Robot, padding: float) -> None:
        self._arm, self._pose = arm_record(robot), new_record(POSE)
        self._rotations, self._origins = self._pose["rotation"], self._pose["origin"]
        self._robot, self._padding = robot, padding
        # First the arm's shapes, then the other links', then the ranges that stand in for unknown fingers.
        own = [shape for shape in robot.shapes if shape.link not in robot.others.frames and len(shape.faces)]
        ranges = [shape for shape in robot.visible_shapes if shape.link in robot.others.frames]
        self._surfaces = [sample_surface(shape) for shape in (*own, *robot.others.shapes, *ranges)]
        self._others = OtherLinks(robot) if robot.others.shapes else None
        self._ranges = np.arange(len(self._surfaces) - len(ranges), len(self._surfaces))
        self._fingers = np.array([robot.others.frames[shape.link].body for shape in ranges], np.int64)
        self.attach(())
        moving = np.flatnonzero(np.repeat(self._bodies, np.diff(self._starts))[: self._starts[len(own)]])
        probes = moving[np.linspace(0, len(moving), min(_PROBES, len(moving)), False).astype(int)]
        bodies = self._bodies[self._starts.searchsorted(probes, "right") - 1]
        normals = np.hstack([np.empty((3, 0)), *(surface.normals for surface in self._surfaces)])
        self._probes = (
            np.array(np.vstack([self._points, normals])[:, probes].T, np.float32, order="C"),
            bodies,
        )

    def attach(self, attachments: Sequence[Attachment]) -> None:
        """Count these as part of the arm from now on, in place of any earlier ones."""
        boxes = [sample_surface(box_shape(self._robot, thing)) for thing in attachments if thing.box]
        self._tubes = [Tube(self._robot, thing) for thing in attachments if not thing.box]
        spheres, loads = self._robot.control_points, [box_balls(self._robot, a) for a in attachments if a.box]
        self._balls = np.vstack([np.column_stack([spheres.centres, spheres.radii]), *(b for _, b in loads)])
        self._carriers = np.concatenate([spheres.bodies, *(np.full(len(b), body) for body, b in loads)])
        surfaces = self._surfaces + boxes
        self._points = np.hstack([np.empty((3, 0), np.float32), *(surface.points for surface in surfaces)])
        self._bodies = np.array([surface.body for surface in surfaces], np.int64)
        self._unposed = np.where(self._bodies < len(self._robot.bodies), self._bodies, -1)
        self._starts = np.cumsum([0, *(surface.points.shape[1] for surface in surfaces)])
        # Balls of radius √(padding² + gap²) overlap down to `padding` between points `gap` away.
        gaps = np.array([0.7 * surface.spacing for surface in surfaces])
        self._radii = np.hypot(gaps[:, None], (self._padding, _CORE * self._padding))

    def balls(self, q: Array) -> Array:
        """(n, 4): the centres and radii of balls that cover the arm at `q` and what it carries."""
        _place(self._arm, np.array(q, np.float64), self._pose)
        balls, turns = self._balls.copy(), self._rotations[self._carriers]
        balls[:, :3] = (turns @ balls[:, :3, None])[..., 0] + self._origins[self._carriers]
        axes = [(tube.axis(self._rotations, self._origins, tube.radius), tube.radius) for tube in self._tubes]
        return np.vstack([balls, *(np.column_stack([axis, np.full(len(axis), r)]) for axis, r in axes)])

    def apply(
        self, frame: DepthFrame, q: Array, noise: float = 0.0, others: Mapping[str, float] | None = None
    ) -> ArmImage:
        """The arm at joint vector `q`, and what the joints in `others` move, in a pinhole camera's frame.

        Depth noise of σ = noise·z² widens the padding along the rays.
        """
        camera, pose = frame.camera, frame.camera.root_from_optical
        if np.shape(q) != (self._arm["joints"],):
            raise InputError(f"q has shape {np.shape(q)}; give one value for each joint")
        _place(self._arm, np.array(q, np.float64), self._pose)
        rotations, origins, bodies = self._rotations, self._origins, self._unposed
        if others and self._others:
            poses, bodies = self._others.poses(rotations, origins, q, others), self._bodies.copy()
            rotations, origins, unknown = poses[:, :3, :3], poses[:, :3, 3], np.isnan(poses[:, 0, 3])
            bodies[unknown[bodies]] = bodies[self._ranges[~unknown[self._fingers]]] = -1
        turns, shifts = pose[:3, :3].T @ rotations, (origins - pose[:3, 3]) @ pose[:3, :3]
        lens = (float(camera.fx), float(camera.fy), float(camera.cx), float(camera.cy))
        front, zones = np.full(frame.depth.shape, np.inf, np.float32), np.zeros(frame.depth.shape, np.uint8)
        shapes = (self._points, self._starts, bodies, self._radii)
        _draw_all(*shapes, turns, shifts, lens, float(noise), frame.depth, front, zones)
        for tube in self._tubes:
            radius, core = tube.radius + self._padding, tube.radius + _CORE * self._padding
            axis = np.array(tube.axis(turns, shifts, radius / 4).T, np.float32, order="C")
            _draw(axis, lens, radius, core, float(noise), frame.depth, front, zones)
        model = (
            place_probes(*self._probes, turns, shifts),
            lens,
            float(self._padding),
            float(noise),
            frame.depth,
        )
        return ArmImage(front, zones, *misfit(*model), *offset(*model, front))


_place = compiled(place)


@compiled
def _draw_all(
    points: Image,
    starts: Indices,
    bodies: Indices,
    radii: Array,
    turns: Array,
    shifts: Array,
    lens: Lens,
    noise: float,
    depth: Image,
    front: Image,
    zones: Labels,
) -> None:
    """Draw each shape, given the rotation and the origin of each body in the optical frame. −1 is none."""
    for s, b in enumerate(bodies):
        if b < 0:
            continue
        x, y, z = points[0, starts[s] :], points[1, starts[s] :], points[2, starts[s] :]
        moved = np.empty((3, starts[s + 1] - starts[s]), np.float32)
        for k in range(3):
            per_x, per_y, per_z, shift = turns[b, k, 0], turns[b, k, 1], turns[b, k, 2], shifts[b, k]
            for i in range(moved.shape[1]):
                moved[k, i] = per_x * x[i] + per_y * y[i] + per_z * z[i] + shift
        _draw(moved, lens, radii[s, 0], radii[s, 1], noise, depth, front, zones)


@compiled
def _draw(
    points: Image,
    lens: Lens,
    radius: float,
    core: float,
    noise: float,
    depth: Image,
    front: Image,
    zones: Labels,
) -> None:
    """Add one shape, whose points are in the optical frame, to `front` and `zones`."""
    fx, fy, cx, cy = lens
    height, width = depth.shape
    left, right, top, bottom, nearest, total, count = 1e9, -1e9, 1e9, -1e9, 1e9, 0.0, 0
    for i in range(points.shape[1]):  # to pixels, in place; depth 0 marks a point out of view
        z = points[2, i]
        scale = np.float32(1) / z
        u, v, margin = fx * points[0, i] * scale + cx, fy * points[1, i] * scale + cy, 2 * fx * radius * scale
        if z > _NEAREST and -margin < u < width + margin and -margin < v < height + margin:
            points[0, i], points[1, i] = u, v
            left, right, top, bottom = min(left, u), max(right, u), min(top, v), max(bottom, v)
            nearest, total, count = min(nearest, z), total + z, count + 1
        else:
            points[2, i] = 0.0
    if count == 0:
        return
    cell = max(1, int(fx * radius * count / total / 3.5 + 0.5))  # pixels
    border = min(_MOST_REACH, int(max(1.5 * max(fx, fy) * radius / nearest, _LEAST_REACH) / cell) + 1)
    u0, v0 = math.floor(left) - border * cell, math.floor(top) - border * cell
    shape = (int(bottom + 1 - v0) // cell + border + 1, int(right + 1 - u0) // cell + border + 1)
    near, per = np.full(shape, np.inf, np.float32), (1 + 1e-12) / cell
    bits = 2 if border <= 4 else 3 if border <= 8 else 4  # a block of 2^bits cells is as wide as the padding
    far = np.full(((shape[0] >> bits) + 3, (shape[1] >> bits) + 3), 0.0, np.float32)  # with an empty border
    for i in range(points.shape[1]):
        z = points[2, i]
        if z > 0:
            row, column = int((points[1, i] + 0.5 - v0) * per), int((points[0, i] + 0.5 - u0) * per)
            near[row, column] = min(near[row, column], z)
            if z > far[(row >> bits) + 1, (column >> bits) + 1]:
                far[(row >> bits) + 1, (column >> bits) + 1] = z
    in_cells = (fx / cell, fy / cell, (cx - u0) / cell, (cy - v0) / cell)
    padded = _pad(near, in_cells, radius, radius, noise, _LEAST_REACH / cell, border)
    inner = _pad(near, in_cells, core, max(core, radius / 2), noise, _LEAST_CORE / cell, border)
    _compare(padded, inner, _back(far, radius + _SMEAR, noise), 1 << bits, u0, v0, cell, depth, front, zones)


@compiled
def _back(far: Image, slack: float, noise: float) -> Image:
    """For each block, the greatest depth that the shape in it or beside it accounts for."""
    back = np.full((far.shape[0] - 2, far.shape[1] - 2), 0.0, np.float32)
    for r in range(back.shape[0]):
        for c in range(back.shape[1]):
            z = np.float32(0)
            for k in range(3):
                z = max(z, far[r + k, c], far[r + k, c + 1], far[r + k, c + 2])
            back[r, c] = z + slack + 3 * noise * z * z
    return back


@compiled
def _pad(
    near: Image, lens: Lens, sideways: float, ahead: float, noise: float, least: float, most: int
) -> Image:
    """Grow each filled cell to an ellipsoid with these radii (m), between `least` and `most` cells wide.

    The grid has an empty border of `most` cells, so it can be swept as one long row, which vectorises.
    """
    fx, fy, cx, cy = lens
    height, width = near.shape
    padded = np.full(near.size, np.inf, np.float32)
    across, down = np.full(near.size, 1.0, np.float32), np.full(near.size, 1.0, np.float32)  # 1/radius²
    deep, widest = np.full(near.size, 0.0, np.float32), 0.0
    for row in range(height):
        for column in range(width):
            z, i = near[row, column], row * width + column
            if z < np.inf:  # off the axis, a ball's image is stretched by √(1 + tan²)
                wide = min(max((sideways / z) ** 2 * (fx**2 + (column - cx) ** 2), least**2), most**2)
                tall = min(max((sideways / z) ** 2 * (fy**2 + (row - cy) ** 2), least**2), most**2)
                across[i], down[i], widest = 1 / wide, 1 / tall, max(widest, wide, tall)
                deep[i] = math.sqrt(ahead**2 + (3 * noise * z * z) ** 2)
    first, last, reach = most * (width + 1), near.size - most * (width + 1), int(math.sqrt(widest))
    depths, across, down, deep = near.ravel()[first:last], across[first:], down[first:], deep[first:]
    one, bend, none = np.float32(1), np.float32(0.4), np.float32(np.inf)
    for r in range(-reach, reach + 1):
        span = int(math.sqrt(widest - r * r))
        for c in range(-span, span + 1):
            target, rr, cc = padded[first + r * width + c :], np.float32(r * r), np.float32(c * c)
            for i in range(len(depths)):
                out = rr * down[i] + cc * across[i]
                z = depths[i] - deep[i] * (one - out * (bend + bend * out))  # the bracket ≈ √(1 − out)
                target[i] = np.fmin(target[i], z if out <= one else none)
    return padded.reshape(near.shape)


@compiled
def _compare(
    padded: Image,
    inner: Image,
    back: Image,
    block: int,
    u0: int,
    v0: int,
    cell: int,
    depth: Image,
    front: Image,
    zones: Labels,
) -> None:
    """Set the measured depths against cells of `cell` pixels, the first of which starts at (u0, v0)."""
    size, start = cell * padded.shape[1] + 2 * _RUN, u0 - _RUN  # of one line, with room to either side
    enters, core, leaves = np.empty(size, np.float32), np.empty(size, np.float32), np.empty(size, np.float32)
    for row in range(padded.shape[0]):
        for column in range(0 if row % block else back.shape[1]):
            for i in range(_RUN + column * block * cell, min(_RUN + (column + 1) * block * cell, size)):
                leaves[np.uint64(i)] = back[row // block, column]
        first, last = 0, padded.shape[1]  # most of the box round a slanting link is empty
        while first < last and padded[row, first] == np.inf:
            first += 1
        while first < last and padded[row, last - 1] == np.inf:
            last -= 1
        left, right = max(u0 + first * cell, 0), min(u0 + last * cell, depth.shape[1])
        if left >= right:
            continue
        length = -(-(right - left) // _RUN) * _RUN
        right = min(left + length, depth.shape[1])
        left = max(right - length, 0)
        for k in range(right - left):
            enters[np.uint64(left - start + k)] = np.nan  # which no reading passes
        for column in range(first, last):
            for i in range(_RUN + column * cell, _RUN + (column + 1) * cell):
                enters[np.uint64(i)], core[np.uint64(i)] = padded[row, column], inner[row, column]
        for v in range(max(v0 + row * cell, 0), min(v0 + (row + 1) * cell, depth.shape[0])):
            # Unsigned indices spare the test for negative ones, and let this vectorise.
            for k in range(right - left):
                u, j = np.uint64(left + k), np.uint64(left - start + k)
                z, enter, zone = depth[v, u], enters[j], zones[v, u]
                front[v, u] = np.fmin(front[v, u], enter)
                mine = np.uint8(ARM) if z >= core[j] else np.uint8(RIM)
                mine = np.uint8(BEHIND) if z > leaves[j] else mine
                mine = mine if z >= enter else np.uint8(CLEAR)
                zones[v, u] = mine if mine > zone else zone
