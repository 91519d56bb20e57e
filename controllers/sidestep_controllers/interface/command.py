"""What a law answers."""

from dataclasses import dataclass

from sidestep_controllers.step.status import Activity
from sidestep_description.common import Array


@dataclass
class Command:
    """Give `velocity` (rad/s), or `torque` (N·m) if the law's file sets commands = "effort"."""

    velocity: Array | None = None  # one for each joint
    torque: Array | None = None  # one for each joint; the step adds gravity
    pace: float = 1.0  # the plan's clock runs no faster than this, from 0 to 1
    hold: bool = False  # brake and stand; no velocity or torque is needed then
    activity: Activity = Activity.NONE  # for the status
    risk: Array | None = None  # from 0 to 1, for each collision sphere; for the status, the report and RViz
    repulsion: Array | None = None  # m/s, at the tool; for RViz
    # For a law that goes round. The plan's clock then keeps time with the bent path.
    bend: Array | None = None  # rad, from `reference.q` to where the law wants `arm.q`
    bend_rate: Array | None = None  # rad per second of the plan, by which that changes
