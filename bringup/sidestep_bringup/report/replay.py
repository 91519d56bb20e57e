"""The data from which the browser replays runs."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sidestep_bringup.report.plots import peak_rows
from sidestep_bringup.report.shapes import arm_data, packed, person_data, workpiece_data
from sidestep_bringup.results import Run
from sidestep_description.common import Array, Camera
from sidestep_description.kinematics import body_poses, sphere_centres

FRAME_SECONDS = 0.02  # the browser interpolates between frames
MAX_FRAMES = 4000
MAX_EVENTS = 500
MAX_SIGHTINGS = 400
MAX_SEEN_POINTS = 24_000  # of a whole run
MAX_POSES = 8000  # of all the people in a run

SCENE_COLOURS = {
    "background": "#d9e1ed",
    "plan": "#7456d8",
    "ball": "#2fc4a0",
    "contact": "#f0262f",
    "seen": "#b0179b",
    "spheres": "#1769e0",
    "fixture": "#8793a6",
    "keepOut": "#f0932b",
    "workpiece": "#c99a5b",
    "camera": "#39445a",
}


def replay_data(runs: Sequence[Run], colours: Sequence[str]) -> dict[str, Any]:
    """What replay.js reads. Runs of the same arm share its meshes."""
    robots = {run.robot.urdf: run.robot for run in runs}
    closest = min(runs, key=lambda run: float(run.clearance.min()))
    end = max(float(run.t[-1]) for run in runs)
    # The page opens at the closest approach, if there is one.
    start = float(closest.t[closest.clearance.argmin()]) if np.isfinite(closest.clearance.min()) else 0.0
    home = _home(runs, start)
    return {
        "arms": [arm_data(robot) for robot in robots.values()],
        "runs": [
            {"arm": list(robots).index(run.robot.urdf), "colour": colour, **_run_data(run, home["radius"])}
            for run, colour in zip(runs, colours, strict=True)
        ],
        "start": start,
        "end": end,
        "home": home,
        "colours": SCENE_COLOURS,
    }


def frame_rows(run: Run) -> NDArray[np.intp]:
    """The cycles to replay: evenly spaced ones, the closest approaches, and where the status changes."""
    count = min(MAX_FRAMES, int(run.t[-1] / FRAME_SECONDS) + 2)
    reasons, touching = np.array(run.reason, dtype=object), run.clearance <= 0
    changes = [np.flatnonzero(status[1:] != status[:-1]) + 1 for status in (reasons, touching)]
    rows = [
        _spread(len(run.t), count),
        peak_rows(run.clearance, max(count // 4, 2)),
        *(change[_spread(len(change), MAX_EVENTS)] for change in changes),
    ]
    return np.unique(np.concatenate(rows))


def _spread(length: int, count: int) -> NDArray[np.intp]:
    """At most `count` indices, evenly from the first to the last."""
    return np.linspace(0, length - 1, min(length, count)).round().astype(np.intp)


def _run_data(run: Run, reach: float) -> dict[str, Any]:
    rows = frame_rows(run)
    reasons: dict[str, int] = {}
    reason_of_frame = [reasons.setdefault(run.reason[row], len(reasons)) for row in rows]
    return {
        "t": packed(run.t[rows], "<f8"),
        "position": packed(run.position[rows]),
        "reference": packed(run.reference[rows]),
        "clearance": packed(run.clearance[rows]),
        "protective": None if run.protective_distance is None else packed(run.protective_distance[rows]),
        "balls": packed(run.ball_positions[rows]),
        "ballRadii": run.ball_radii.tolist(),
        "people": [person_data(person, run.t[rows], MAX_POSES // len(run.people)) for person in run.people],
        "workpieces": [workpiece_data(piece) for piece in run.workpieces],
        "keepOut": [] if run.keep_out is None else run.keep_out.tolist(),
        "reasons": list(reasons),
        "reasonOfFrame": reason_of_frame,
        "floor": run.floor,
        "square": 0.1 if reach < 0.6 else 0.25 if reach < 1.6 else 0.5,  # m, of the floor's grid
        "fixtures": run.fixtures.tolist(),
        "cameras": [_camera_data(camera, 0.12 * reach) for camera in run.cameras],
        "seen": _seen_data(run),
    }


def _camera_data(camera: Camera, depth: float) -> dict[str, Any]:
    """The camera's centre, and the corners of its image at `depth`."""
    pixels = np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) * [camera.width, camera.height] - 0.5
    rays = np.column_stack([(pixels - [camera.cx, camera.cy]) / [camera.fx, camera.fy], np.ones(4)])
    rotation, centre = camera.root_from_optical[:3, :3], camera.root_from_optical[:3, 3]
    return {"at": centre.tolist(), "corners": (centre + depth * rays @ rotation.T).tolist()}


def _seen_data(run: Run) -> dict[str, Any]:
    sightings = [run.seen[i] for i in _spread(len(run.seen), MAX_SIGHTINGS)]
    each = MAX_SEEN_POINTS // max(1, sum(len(seen.points) > 0 for _, seen in sightings))
    clouds = [
        np.column_stack([seen.points, seen.radii])[_spread(len(seen.points), each)] for _, seen in sightings
    ]
    return {
        "t": [float(t) for t, _ in sightings],
        "starts": np.cumsum([0, *map(len, clouds)]).tolist(),
        "points": packed(np.concatenate([np.empty((0, 4)), *clouds])),
    }


def _home(runs: Sequence[Run], time: float) -> dict[str, Any]:
    """A ball around the action, and a side from which the arms are seen at nearly full length at `time`."""
    points = np.concatenate([_action(run) for run in runs])
    points = points[np.isfinite(points).all(axis=1)]
    centre = (points.min(axis=0) + points.max(axis=0)) / 2
    radius = max(float(np.linalg.norm(points - centre, axis=1).max()), 0.1)
    thickness = max(float(run.robot.control_points.radii.max(initial=0.0)) for run in runs) / 2
    ahead = np.zeros(3)
    for run in runs:
        centres = sphere_centres(run.robot, run.position[np.abs(run.t - time).argmin()])
        ahead += (centres - centres[:1]).sum(axis=0)
    azimuth = float(np.arctan2(ahead[1], ahead[0])) - 1.2
    for run in runs[:1]:  # from the side of the nearest person, who would otherwise hide the arm
        places = [person.at(np.array([time]))[0].mean(axis=0)[:2] for person in run.people]
        for x, y in sorted(places, key=np.linalg.norm)[:1]:
            azimuth = float(np.arctan2(y, x)) - 1.35
    return {
        "centre": centre.tolist(),
        "radius": 1.03 * radius + thickness,
        "azimuth": azimuth,
    }


def _action(run: Run) -> Array:
    """Places that the arm visits, and the balls and people that are near at the closest approach."""
    q = run.position[_spread(len(run.t), 60)]
    places = sphere_centres(run.robot, q), body_poses(run.robot, q)[:, 1:, :3, 3]
    arm = np.concatenate(places, axis=1).reshape(-1, 3)
    balls = run.ball_positions[run.clearance.argmin()]
    size = np.linalg.norm(np.ptp(arm, axis=0))
    near = [arm, balls[np.linalg.norm(balls - arm.mean(axis=0), axis=1) < size]]
    poses = [person.at(run.t[[run.clearance.argmin()]])[0] for person in run.people]
    near += [pose for pose in poses if np.linalg.norm(pose - arm.mean(axis=0), axis=1).min() < size]
    return np.concatenate(near)
