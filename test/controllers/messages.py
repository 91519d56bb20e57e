"""Stand-ins with the fields of trajectory_msgs."""

from types import SimpleNamespace


def moment(seconds):
    return SimpleNamespace(sec=int(seconds), nanosec=round(seconds % 1 * 1e9))


def waypoint(due, positions=(), velocities=(), accelerations=()):
    return SimpleNamespace(
        time_from_start=moment(due),
        positions=positions,
        velocities=velocities,
        accelerations=accelerations,
        effort=(),
    )


def message(names, *points):
    return SimpleNamespace(header=SimpleNamespace(stamp=moment(0)), joint_names=names, points=points)
