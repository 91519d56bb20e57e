"""The keys of a scenario's drive."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BeforeValidator, Field, WrapValidator, model_validator

from sidestep_bringup.scenario.schema import Number, Section

if TYPE_CHECKING:  # a scenario is checked without the simulator, which takes a second to import
    from sidestep_hardware.simulation import drive

# The lag is a UR10e's under servoj (Universal_Robots_Client_Library, issue 86). The noise is assumed.
UR = {"lag": 0.034, "friction": "ur", "encoder_noise": 1e-5}

PerJoint = Annotated[
    tuple[Annotated[Number, Field(ge=0, le=1e5)], ...],
    Field(min_length=1),
    BeforeValidator(lambda value: value if isinstance(value, list | tuple) else (value,)),
]


class Friction(Section):
    """One value for all joints, or one for each."""

    viscous: PerJoint = (0.0,)
    """N·m·s."""
    dry: PerJoint = (0.0,)
    """N·m."""


def _named_or_given(value: Any, _: Any) -> Any:
    """Validates either, so that a fault names neither of the two types."""
    return value if value in (None, "ur") else Friction.model_validate(value)


class Drive(Section):
    """`drive: ur` is a lag of 0.034, `friction: ur` and an encoder noise of 1e-5."""

    lag: Annotated[Number, Field(ge=0, le=0.2)] = 0.008
    """s. The first 8 ms are smoothing, and the rest is dead time. Torques are not delayed."""
    friction: Annotated[Friction | Literal["ur"] | None, WrapValidator(_named_or_given)] = None
    """A position loop overcomes it, within its torque limit; a torque law meets it in full. `ur` is a
    UR10e's, as the same share of each joint's effort limit."""
    encoder_noise: Annotated[Number, Field(ge=0, le=0.01)] = 0.0
    """rad, the standard deviation of a measured position. That of a velocity is this over 20 ms."""

    @model_validator(mode="before")
    @classmethod
    def _by_name(cls, content: Any) -> Any:
        if isinstance(content, str) and content != "ur":
            raise ValueError(f"there is no drive '{content}'; give 'ur', or {', '.join(cls.model_fields)}")
        return UR if content == "ur" else content

    def simulated(self) -> "drive.Drive":
        from sidestep_hardware.simulation import drive

        friction = drive.UR_FRICTION if self.friction == "ur" else None
        if isinstance(self.friction, Friction):
            friction = drive.Friction(self.friction.viscous, self.friction.dry)
        return drive.Drive(self.lag, friction, self.encoder_noise)
