"""The bend: an offset δ(s) in joint space, over the plan's time s, as a Bézier curve.

The curve starts where the arm is, so any change to it leaves the path unbroken: the first control point is
the present offset, the second sets its rate and the third its acceleration. The last three are zero, so it
rejoins the plan with no step in acceleration.
"""

from dataclasses import dataclass

import numpy as np

from sidestep_controllers import Array

DEGREE = 8
FREE = DEGREE - 2  # the control points from this one on are zero


@dataclass
class Curve:
    points: Array  # (DEGREE + 1, joints), rad
    start: float  # s
    end: float

    def at(self, time: float) -> Array:
        """(3, joints): δ and its first two derivatives, by de Casteljau's algorithm."""
        out, span = np.zeros((3, self.points.shape[1])), self.end - self.start
        if time >= self.end:
            return out
        u, b = (time - self.start) / span, np.empty(DEGREE + 1)
        for j in range(out.shape[1]):
            for m in range(DEGREE + 1):
                b[m] = self.points[m, j]
            for level in range(DEGREE, 2, -1):
                for m in range(level):
                    b[m] += u * (b[m + 1] - b[m])
            left, right = b[0] + u * (b[1] - b[0]), b[1] + u * (b[2] - b[1])
            out[0, j], out[1, j] = left + u * (right - left), DEGREE * (right - left) / span
            out[2, j] = DEGREE * (DEGREE - 1) * (b[0] - 2 * b[1] + b[2]) / (span * span)
        return out

    def since(self, time: float) -> "Curve":
        """The same curve, from `time` on."""
        points, u = self.points.copy(), (time - self.start) / (self.end - self.start)
        for level in range(DEGREE, 0, -1):
            for m in range(level):
                for j in range(points.shape[1]):
                    points[m, j] += u * (points[m + 1, j] - points[m, j])
        return Curve(points, time, self.end)

    def until(self, time: float) -> "Curve":
        """A curve that starts alike, with the same first two derivatives, and ends at `time`."""
        points, ratio = self.points.copy(), (time - self.start) / (self.end - self.start)
        slope, turn = points[1] - points[0], points[0] - 2 * points[1] + points[2]
        points[1] = points[0] + ratio * slope
        points[2] = points[0] + 2 * ratio * slope + ratio * ratio * turn
        return Curve(points, self.start, time)
