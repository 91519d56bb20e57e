"""The lag of an arm's drives, and the parameters that follow from it."""

from dataclasses import dataclass

import numpy as np

from sidestep_bringup.logs.drive_model import LONGEST, Fit, fit_drive
from sidestep_controllers.sidecar.flight import FlightRecord
from sidestep_description.common import Array, InputError

WITHIN = 0.002  # s; a lag that is known less well is not given
_LEAST_TRAVEL = 0.01  # rad or m
_MOST_LEAD = 0.2  # s
_ADVICE = "record a few seconds in which the joints move 0.2 rad or more, there and back"


@dataclass(frozen=True)
class Lags:
    fits: dict[str, Fit]  # of the joints that tell their lag; there is at least one
    untold: dict[str, str]  # why each of the others does not

    @property
    def lag(self) -> float:
        """s. The slowest joint's, as the shield must count on no less."""
        return max(0.0, *(fit.lag for fit in self.fits.values()))

    @property
    def notes(self) -> list[str]:
        notes, spread = [], np.ptp([fit.lag for fit in self.fits.values()])
        if self.untold:
            notes.append(f"Not measured, and perhaps slower: {', '.join(self.untold)}.")
        if spread > 2.5 * WITHIN:
            notes.append(f"The lags differ by {1e3 * spread:.0f} ms, so the quicker joints will run ahead.")
        joint = max(self.fits, key=lambda name: self.fits[name].astray)
        if (share := self.fits[joint].astray) > 0.03:
            notes.append(
                f"{joint} did not follow in {share:.0%} of its motion, which is left out. If no stop "
                "explains that, its drive is at a limit; lower max_acceleration."
            )
        if self.lag > _MOST_LEAD:
            notes.append(f"lead goes up to {_MOST_LEAD:g} s, so the shield cannot count on drives this slow.")
        return notes

    @property
    def lead(self) -> float:
        return min(round(self.lag, 4), _MOST_LEAD)


def identify_lags(record: FlightRecord) -> Lags:
    """Raises InputError if no joint tells its lag to WITHIN."""
    columns = record.columns
    if "command" not in columns or (
        np.ptp(columns["command"], axis=0).any() and np.array_equal(columns["command"], columns["position"])
    ):
        raise InputError(
            "it has no position commands apart from the positions themselves; record a controller that "
            "commands positions, or give sidestep's flight record if it commands velocities"
        )
    rows = np.isfinite(columns["command"]).all(axis=1)
    t, commands, positions = (columns[name][rows].astype(float) for name in ("t", "command", "position"))
    found = {
        joint: _joint(t - t[:1], commands[:, j], positions[:, j])
        for j, joint in enumerate(record.about.joints)
        if joint not in record.about.read_joints
    }
    fits = {joint: fit for joint, fit in found.items() if isinstance(fit, Fit)}
    untold = {joint: why for joint, why in found.items() if isinstance(why, str)}
    if not fits:
        joints = {why: [joint for joint in untold if untold[joint] == why] for why in untold.values()}
        whys = "; ".join(f"{', '.join(names)}: {why}" for why, names in joints.items())
        raise InputError(f"no joint tells its lag to {1e3 * WITHIN:g} ms ({whys}); {_ADVICE}")
    return Lags(fits, untold)


def _joint(t: Array, command: Array, position: Array) -> Fit | str:
    """The fit, or why there is none."""
    # An endless joint may be commanded or measured within one turn.
    command, position = np.unwrap(command), np.unwrap(position)
    if not len(t) or np.ptp(command) < _LEAST_TRAVEL or not (fit := fit_drive(t, command, position)):
        return "too little motion"
    if np.ptp(position) < np.ptp(command) / 4 or fit.astray > 0.3 or fit.lag > LONGEST:
        return "does not follow its command"
    if fit.doubt > WITHIN:
        return "too little motion for its noise, or it follows unevenly"
    return fit if fit.lag > -WITHIN else "runs ahead of its command"
