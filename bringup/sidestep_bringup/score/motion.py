"""An arm's motion, and where in it the arm's true shapes come near something."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sidestep_bringup.score.convex import Indices
from sidestep_bringup.score.solids import Solid, forest
from sidestep_bringup.score.sweep import FROM, PAIR, UNTIL, sweep
from sidestep_description.common import Array
from sidestep_description.kinematics import body_poses, point_jacobian
from sidestep_description.model import Robot

_BATCH = 20_000  # cycles whose poses are held at once
_BATCH_CAPSULES = 1_000_000  # and capsules, over all those cycles

Pair = tuple[int, int, int, int]  # two solids, and the cycles from and up to which they count


@dataclass(frozen=True, eq=False)
class Motion:
    robot: Robot
    t: Array  # (n,)
    q: Array  # (n, j)

    def cycle(self, time: float | None) -> int:
        """The first cycle at or after a time. With none, or a later one than the last, it is n."""
        return len(self.t) if time is None else int(self.t.searchsorted(time - 1e-9))

    def batches(self, size: int = _BATCH) -> Iterator[tuple[slice, Array]]:
        """Stretches of cycles, each with the bodies' poses."""
        for first in range(0, len(self.t), size):
            rows = slice(first, min(first + size, len(self.t)))
            yield rows, self._poses[rows] if len(self.t) <= _BATCH else body_poses(self.robot, self.q[rows])

    def point_velocities(self, cycles: Indices, bodies: Indices, points: Array, rates: Array) -> Array:
        """(m, 3): J·q̇ of points that are given in the root link's frame, each at a cycle and on a body."""
        velocities = np.zeros((len(cycles), 3))
        for body in np.unique(bodies):
            own = np.flatnonzero(bodies == body)
            for rows in np.array_split(own, len(own) // _BATCH + 1):
                k = cycles[rows]
                poses = self._poses[k] if len(self.t) <= _BATCH else body_poses(self.robot, self.q[k])
                jacobian = point_jacobian(self.robot, poses, body, points[rows])[:, :3]
                velocities[rows] = np.einsum("mij,mj->mi", jacobian, rates[k])
        return velocities

    def reach(self, solids: Sequence[Solid]) -> float:
        """No point of these solids gets further than this from the root link's origin."""
        return float(self._reaches(solids)[:, 0].max())

    def near(
        self,
        solids: Sequence[Solid],
        pairs: Sequence[Pair],
        within: float = 0.0,
        capsules: Callable[[slice], Array] | None = None,
    ) -> Array:
        """The rows of `sweep`. `capsules` gives (n, c, 2, 3), the last c solids' ends in some cycles."""
        if not pairs:
            return np.zeros((0, 10))
        table, trees, found = np.array(pairs, np.int64), forest(solids), []
        reaches, slides = self._reaches(solids), [body.prismatic for body in self.robot.bodies]
        one, other = (np.where(slides, reaches > 0, reaches)[table[:, side]] for side in (0, 1))
        levers = np.where(
            (one > 0) & (other > 0), 0.0, one + other
        )  # a joint that moves both changes nothing
        count = capsules(slice(0, 1)).shape[1] if capsules else 0
        for rows, poses in self.batches(min(_BATCH, _BATCH_CAPSULES // max(count, 1))):
            ends = np.ascontiguousarray(capsules(rows)) if capsules else np.zeros((len(poses), 0, 2, 3))
            steps = np.diff(ends, axis=0, prepend=ends[:1])
            squares = np.einsum("ncei,ncei->enc", steps, steps)
            walked = np.ascontiguousarray(np.sqrt(np.maximum(squares[0], squares[1])).cumsum(axis=0))
            turned = np.abs(np.diff(self._values[rows], axis=0, prepend=self._values[rows][:1])).cumsum(
                axis=0
            )
            own = np.hstack([table[:, :2], (table[:, 2:] - rows.start).clip(0, len(poses))])
            found.append(sweep(trees, own, levers, poses, turned, ends, walked, within))
            found[-1][:, [FROM, UNTIL]] += rows.start
        measured = np.concatenate(found)
        return np.asarray(measured[np.argsort(measured[:, PAIR], kind="stable")])

    @cached_property
    def _poses(self) -> Array:
        return body_poses(self.robot, self.q)

    @cached_property
    def _values(self) -> Array:
        """(n, bodies): how far each body is turned or slid on its parent."""
        moving = [body.multiplier * self.q[:, body.joint] + body.offset for body in self.robot.bodies[1:]]
        return np.column_stack([np.zeros(len(self.t)), *moving])

    def _reaches(self, solids: Sequence[Solid]) -> Array:
        """(s, bodies): a bound on each solid's distance from the origin of each body that carries it."""
        reaches, slid = np.zeros((len(solids), len(self.robot.bodies))), np.abs(self._values).max(axis=0)
        for s, solid in enumerate(solids):
            b, length = solid.body, float(np.linalg.norm(solid.points, axis=1).max()) + 1e-9
            while b >= 0:
                body, reaches[s, b] = self.robot.bodies[b], length
                length += float(np.linalg.norm(body.parent_from_body[:3, 3])) + body.prismatic * slid[b]
                b = body.parent
        return reaches


def spells(rows: Array, bridged: int = 0) -> list[Array]:
    """Measurements in order of time, split wherever none holds for more than `bridged` cycles."""
    rows = rows[np.argsort(rows[:, FROM], kind="stable")]
    breaks = rows[1:, FROM] > np.maximum.accumulate(rows[:, UNTIL])[:-1] + bridged
    return np.split(rows, np.flatnonzero(breaks) + 1) if len(rows) else []
