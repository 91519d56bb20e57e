"""What every driver offers, whether its arm is simulated or real."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar

from sidestep_description.common import Array

# The signal that gives the share of the commanded speed which the arm allows. At 0 it follows no command.
SCALING = "speed_scaling/speed_scaling_factor"


@dataclass(frozen=True)
class Arm:
    """What ros2_control asks a driver to run."""

    joints: tuple[str, ...]  # in the order of the <ros2_control> tag, which every joint vector follows
    period: float  # s, between commands
    urdf: str = ""


@dataclass(frozen=True, eq=False)
class JointState:
    """The arm as measured at the time `stamp`, in the order of the robot's joints."""

    stamp: float  # s, on any clock; a state is new only if its stamp has grown
    position: Array
    velocity: Array
    signals: Mapping[str, float] = field(default_factory=dict)  # a value for each of the driver's `signals`
    effort: Array | None = None  # N·m or N, from a driver that has `efforts`


class Driver(ABC):
    """One arm. Its host calls `read` and then `write`, once in each control period.

    sidestep/System connects by `Driver(arm, **settings)`, and converts each setting to its annotated type.
    No other method may wait for the arm. Any exception ends the connection, and is shown to the user.
    """

    lag: float  # s, by which the measured position trails a steadily moving command
    signals: ClassVar[tuple[str, ...]] = ()  # state interfaces besides the joints', each "group/name"
    real_time: ClassVar[bool] = True  # False for a simulator, which may fall behind and catch up
    efforts: ClassVar[bool] = False  # it measures the joints' torques, and takes `write_effort`

    @abstractmethod
    def read(self) -> JointState:
        """The newest state of the joints."""

    @abstractmethod
    def write(self, position: Array) -> None:
        """Send this period's position command."""

    def write_effort(self, effort: Array) -> None:
        """Send this period's torques instead. The next `write` starts from where the arm is."""
        raise NotImplementedError("this driver takes no torques")

    def stop(self) -> None:  # noqa: B027
        """No commands will come for a while: stand still."""

    def close(self) -> None:  # noqa: B027
        """Stand still, and let go of the arm."""
