"""What sets a real arm's drives apart from ideal ones."""

from dataclasses import dataclass

import numpy as np

from sidestep_description.common import Array, InputError

SMOOTHING = 0.008  # s of a drive's lag; any more is dead time
SPEED_WINDOW = 0.02  # s over which a drive tells the speed from its encoder


@dataclass(frozen=True)
class Friction:
    """τ = viscous·q̇ + dry·sign(q̇), in N·m·s and N·m. Each is one value for all joints, or one for each."""

    viscous: tuple[float, ...] = (0.0,)
    dry: tuple[float, ...] = (0.0,)
    efforts: tuple[float, ...] | None = None  # the limits of the arm that was measured, if this is another

    def on(self, efforts: Array) -> Array:
        """(2, joints): viscous and dry, for an arm with these torque limits.

        Another arm's joint loses the same share of its limit as the measured one at its place in the chain.
        """
        rows = []
        for name, values in (("viscous", self.viscous), ("dry", self.dry)):
            if self.efforts:
                places = np.linspace(0, len(values) - 1, len(efforts))
                shares = np.interp(places, range(len(values)), np.divide(values, self.efforts))
                rows.append(shares * np.nan_to_num(efforts, posinf=0.0))
            elif len(values) in (1, len(efforts)):
                rows.append(np.broadcast_to(values, len(efforts)))
            else:
                raise InputError(
                    f"drive.friction.{name} has {len(values)} values, but the arm has {len(efforts)} joints"
                )
        return np.array(rows)


# A UR10e's, as identified in shamilmamedov/dynamic_calibration.
UR_FRICTION = Friction(
    viscous=(21.3, 20.2, 10.4, 3.6, 2.5, 3.0),
    dry=(12.5, 13.3, 5.0, 2.0, 2.7, 2.3),
    efforts=(330.0, 330.0, 150.0, 54.0, 54.0, 54.0),
)


@dataclass(frozen=True)
class Drive:
    lag: float = SMOOTHING  # s, by which the position trails a steadily moving command
    friction: Friction | None = None
    encoder_noise: float = 0.0  # rad or m, the standard deviation of a measured position
