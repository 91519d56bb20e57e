"""The parameters that every law has."""

from typing import Any, ClassVar

from pydantic import field_validator

from sidestep_controllers.declaration import Declaration, PerJoint, parameter


class Parameters(Declaration):
    """What the shared step reads. A law subclasses this to add parameters or to change a default."""

    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "thesis": {"governor": False, "prediction": False, "cell": False, "return_speed": 10.0}
    }

    preset: str = parameter("default", "", "A named set of values; `thesis` gives the published form.")

    lead: float = parameter(
        0.0, "s", "The drive's lag: commands run this far ahead of the plan, and at least one period.", 0, 0.2
    )
    speed_limit: float = parameter(1.0, "", "The share of the URDF's joint speeds that may be used.", 0.01, 1)
    max_acceleration: PerJoint = parameter([15.0], "rad/s²", "The limit on each joint's command.", 0.01, 500)
    max_jerk: PerJoint = parameter([1000.0], "rad/s³", "The limit on each joint's command.", 1, 1e6)

    kp: float = parameter(10.0, "1/s", "Attraction: gain on the distance from the plan.", 0.1, 50)
    ki: float = parameter(0.0, "1/s²", "Attraction: gain on its integral.", 0, 100)
    kd: float = parameter(0.0, "", "Attraction: gain on its rate.", 0, 0.5)
    return_speed: float = parameter(1.0, "rad/s", "The fastest that a joint returns to the plan.", 0.01, 10)
    arrival: float = parameter(0.01, "rad", "A dodging arm this near its goal has arrived.", 1e-4, 0.5)

    avoids: bool = parameter(
        True, "", "The law heeds obstacles, so the governor waits while the path is blocked."
    )
    rho: float = parameter(0.4, "m", "ρ: an obstacle further from the arm than this does not count.", 0.05, 3)
    prediction: bool = parameter(True, "", "Advance obstacles by their velocity over the age of the frame.")
    camera_timeout: float = parameter(0.3, "s", "Stop when a camera's last good frame is this old.", 0.01, 5)

    governor: bool = parameter(True, "", "Slow the plan's clock when the arm cannot keep to the plan.")
    slow_from: float = parameter(0.06, "rad", "The clock slows when the arm is this far off the plan.", 0, 3)
    slow_over: float = parameter(0.2, "rad", "It stands still when the arm is this much further.", 0.001, 3)
    wait_distance: float = parameter(0.08, "m", "A pose this near an obstacle is blocked.", 0, 2)
    wait_timeout: float = parameter(30.0, "s", "Abort after waiting this long; 0 waits for ever.", 0, 86400)

    cell: bool = parameter(True, "", "Keep a dodge off the floor, the fixtures and the arm itself.")
    cell_margin: float = parameter(0.02, "m", "The gap that a dodge leaves to those.", 0, 0.5)
    floor: float | None = parameter(None, "m", "The floor's height in the root link's frame.", -100, 100)
    fixtures: list[float] = parameter(
        [], "m", "Boxes, six numbers each: the least x, y, z and the greatest x, y, z.", -1000, 1000
    )

    bridge_time: float = parameter(0.03, "s", "Stop when a plain law has not answered for this long.", 0, 0.2)
    deadline: float = parameter(
        0.25, "s", "In the embedded cell, a plain law's answer is dropped if it takes longer.", 1e-4, 60
    )

    @field_validator("fixtures")
    @classmethod
    def _boxes(cls, numbers: list[float]) -> list[float]:
        if len(numbers) % 6:
            raise ValueError("each box needs six numbers")
        for at in range(0, len(numbers), 6):
            if any(numbers[at + i] > numbers[at + 3 + i] for i in range(3)):
                raise ValueError(f"box {at // 6 + 1} must give its least corner first")
        return numbers
