"""The periodic paths of Gessato's thesis (A.3), as offsets from the tool's goal."""

from sidestep_description.linalg import Vector, kernel

CIRCLE = 2


@kernel
def cubic(start: float, end: float, begins: float, ends: float, t: float) -> tuple[float, float]:
    """x = x₀ + (x₁ − x₀)·(3u² − 2u³) and its rate, with u from 0 to 1 between the two times."""
    span = max(ends - begins, 1e-9)
    u = min(max((t - begins) / span, 0.0), 1.0)
    return start + (end - start) * u * u * (3.0 - 2.0 * u), (end - start) * 6.0 * u * (1.0 - u) / span


@kernel
def path_offset(kind: int, size: float, period: float, laps: int, t: float) -> tuple[Vector, Vector]:
    """The offset in m and its velocity. The line rises along z; the circle adds a swing along y.

    Cubics make it a circle to within 1.4% of its size. It begins and, unless `laps` is 0, ends at rest.
    """
    quarter, radius, lap = period / 4, size / 2, t % period
    if 0 < laps * period <= t:
        return (0.0, 0.0, 0.0), (0.0, 0.0, 0.0)
    z, z_rate = (
        cubic(0.0, size, 0.0, 2 * quarter, lap)
        if lap < 2 * quarter
        else cubic(size, 0.0, 2 * quarter, period, lap)
    )
    if kind != CIRCLE:
        y, y_rate = 0.0, 0.0
    elif t < quarter:
        y, y_rate = cubic(0.0, -radius, 0.0, quarter, lap)
    elif laps > 0 and t > laps * period - quarter:
        y, y_rate = cubic(radius, 0.0, 3 * quarter, period, lap)
    elif quarter <= lap < 3 * quarter:
        y, y_rate = cubic(-radius, radius, quarter, 3 * quarter, lap)
    else:
        y, y_rate = cubic(radius, -radius, 0.0, 2 * quarter, (lap + quarter) % period)
    return (0.0, y, z), (0.0, y_rate, z_rate)
