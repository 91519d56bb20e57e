"""What every driver offers, whether its arm is simulated or real."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from sidestep_description.robot import Array


@dataclass(frozen=True, eq=False)
class JointState:
    """The arm as measured at the time `stamp`, in the order of the robot's joints."""

    stamp: float  # s
    position: Array
    velocity: Array


class Driver(ABC):
    """One arm. Its host calls `read` and then `write`, once in each control period."""

    lag: float  # s, by which the measured position trails a steadily moving command

    @abstractmethod
    def read(self) -> JointState:
        """The newest state of the joints."""

    @abstractmethod
    def write(self, position: Array) -> None:
        """Send this period's position command."""
