"""The parameters that every law has."""

from typing import Any, ClassVar, Self

from pydantic import ValidationInfo, field_validator, model_validator

from sidestep_controllers.interface.declaration import Declaration, PerJoint, parameter
from sidestep_controllers.step.safety.solids import MAX_FIXTURES, MAX_KEEP_OUT, SOLIDS, write_solids
from sidestep_description.linalg import Record

_SHIELDED = {"max_dodge_speed": 1.0, "max_excursion": 0.5, "max_tilt": 0.17}


class Parameters(Declaration):
    """What the shared step reads. A law subclasses this to add parameters or to change a default."""

    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "thesis": {"governor": False, "prediction": False, "cell": False, "return_speed": 10.0}
    }
    _longer: ClassVar[dict[str, int]] = {"fixtures": 6 * MAX_FIXTURES, "keep_out": 6 * MAX_KEEP_OUT}
    _derived: ClassVar[Any] = (("_solids", SOLIDS),)

    preset: str = parameter("default", "", "A named set of values; `thesis` gives the published form.")

    lead: float = parameter(
        0.0, "s", "Delay compensation: the drive's lag, by which commands run ahead of the plan.", 0, 0.2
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
        True, "", "The law heeds obstacles, so the plan's clock waits while the path is blocked."
    )
    rho: float = parameter(0.4, "m", "ρ: an obstacle further from the arm than this does not count.", 0.05, 3)
    prediction: bool = parameter(True, "", "Advance obstacles by their velocity over the age of the frame.")
    camera_timeout: float = parameter(0.3, "s", "Stop when a camera's last good frame is this old.", 0.01, 5)

    governor: bool = parameter(True, "", "Time scaling: slow the plan's clock to what the arm can follow.")
    slow_from: float = parameter(0.06, "rad", "The clock slows when the arm is this far off the plan.", 0, 3)
    slow_over: float = parameter(0.2, "rad", "It stands still when the arm is this much further.", 0.001, 3)
    wait_distance: float = parameter(0.08, "m", "A pose this near an obstacle is blocked.", 0, 2)
    wait_timeout: float = parameter(30.0, "s", "Abort after waiting this long; 0 waits for ever.", 0, 86400)

    stream_timeout: float = parameter(
        0.2, "s", "Streamed commands: stop after this long with none.", 0.005, 10
    )
    stream_gap: float = parameter(
        0.2, "rad", "A streamed target that draws this far away while the arm waits is not chased.", 0.01, 10
    )
    stream_guard: bool = parameter(
        True, "", "The collision guard holds for `~/commands` and a chained controller, as for a dodge."
    )

    cell: bool = parameter(
        True, "", "The collision guard: keep a dodge off the fixtures, the floor and the arm."
    )
    cell_margin: float = parameter(0.02, "m", "The gap that a dodge leaves to those.", 0, 0.5)
    floor: float | None = parameter(None, "m", "The floor's height in the root link's frame.", -100, 100)
    fixtures: list[float] = parameter(
        [], "m", "Up to 300 boxes, six numbers each: the least x, y, z and the greatest x, y, z.", -1000, 1000
    )
    keep_out: list[float] = parameter(
        [], "m", "Likewise, up to 16 boxes that cameras see through.", -1000, 1000
    )

    shield: bool = parameter(False, "", "Speed and separation monitoring: never move into a person.")
    human_speed: float = parameter(1.6, "m/s", "v_h: a person comes at least this fast.", 0, 10)
    protective_margin: float = parameter(0.08, "m", "C: what the cameras and the model may be off by.", 0, 2)
    contact_speed: float = parameter(0.0, "m/s", "The closing speed that is allowed at a touch.", 0, 2)
    max_dodge_speed: float | None = parameter(
        None, "m/s", "Off the plan, of any sphere; 1 with the shield.", 0.01, 10
    )
    max_excursion: float | None = parameter(
        None, "m", "Of the tool from its path; 0.5 with the shield.", 0, 10
    )
    max_tilt: float | None = parameter(
        None, "rad", "Of its axis from the plan's; 0.17 with the shield.", 0.01, 4
    )
    payload: float = parameter(0.0, "kg", "With the shield, the drives must also stop this mass.", 0, 5000)
    payload_centre: list[float] = parameter(
        [], "m", "Its x, y and z in the tool's frame; by default 0.", -10, 10
    )

    pose_speed: float = parameter(0.25, "m/s", "Cartesian goals: the tool's greatest speed.", 0.001, 5)
    pose_turn_speed: float = parameter(1.0, "rad/s", "Its greatest rate of turning.", 0.001, 10)
    pose_time: float = parameter(0.0, "s", "The way to a goal takes at least this long.", 0, 3600)
    pose_tolerance: float = parameter(5e-4, "m", "A tool this near its goal has reached it.", 1e-6, 1)
    pose_angle_tolerance: float = parameter(0.002, "rad", "Likewise, for its orientation.", 1e-6, 4)
    goal_radius: float = parameter(
        0.0, "m", "Cartesian goals are kept inside this sphere; 0 for none.", 0, 1000
    )
    goal_centre: list[float] = parameter(
        [], "m", "Its x, y and z; by default the tool's on activation.", -1000, 1000
    )

    compensate_gravity: bool = parameter(True, "", "Torques: hold the arm up. False if its drives do that.")
    max_effort_rate: PerJoint = parameter([5000.0], "N·m/s", "The limit on each torque's change.", 0.1, 1e7)
    added_inertia: PerJoint = parameter(
        [0.02], "kg·m²", "Emulated, so that a damper cannot shake a light joint.", 0, 100
    )
    viscous_friction: PerJoint = parameter([0.0], "N·m·s", "Each joint's, for the force estimate.", 0, 1e4)
    dry_friction: PerJoint = parameter([0.0], "N·m", "Likewise.", 0, 1e4)
    force_filter: float = parameter(0.01, "s", "The time constant of the force estimate.", 0.001, 1)

    bridge_time: float = parameter(0.03, "s", "Stop when a plain law has not answered for this long.", 0, 0.2)
    deadline: float = parameter(
        0.25, "s", "In the simulator, a plain law's answer is dropped if it takes longer.", 1e-4, 60
    )

    def record(self, joints: int) -> Record:
        record = super().record(joints)
        write_solids(record)
        return record

    @property
    def bounds_given(self) -> list[str]:
        """Those that only a law that gives velocities can keep."""
        return ["shield"] if self.shield else [name for name in _SHIELDED if getattr(self, name) is not None]

    @model_validator(mode="after")
    def _shield_whole(self) -> Self:
        """The shield brings its bounds, and these need time scaling and the guard, whatever a preset says."""
        if self.shield:
            vars(self).update({name: most for name, most in _SHIELDED.items() if getattr(self, name) is None})
        if self.bounds_given:
            vars(self).update(governor=True, cell=True)
        return self

    @field_validator("goal_centre", "payload_centre")
    @classmethod
    def _point(cls, numbers: list[float]) -> list[float]:
        if len(numbers) not in (0, 3):
            raise ValueError("give x, y and z")
        return numbers

    @field_validator("fixtures", "keep_out")
    @classmethod
    def _boxes(cls, numbers: list[float], info: ValidationInfo) -> list[float]:
        if len(numbers) > (most := cls._longer[str(info.field_name)]):
            raise ValueError(f"there are {len(numbers) // 6} boxes, and the most is {most // 6}; join some")
        if len(numbers) % 6:
            raise ValueError("each box needs six numbers")
        for at in range(0, len(numbers), 6):
            if any(numbers[at + i] > numbers[at + 3 + i] for i in range(3)):
                raise ValueError(f"box {at // 6 + 1} must give its least corner first")
        return numbers
