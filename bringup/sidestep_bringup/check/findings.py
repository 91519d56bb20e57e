"""Every check of a cell, and which of them it fails."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sidestep_bringup.check.coverage import Coverage, Region, find_coverage, find_region
from sidestep_bringup.check.filming import Studio
from sidestep_bringup.check.layout import Layout
from sidestep_bringup.check.placing import place_cameras
from sidestep_bringup.check.stopping import Stopping, plan_stopping
from sidestep_bringup.check.torques import plan_torques
from sidestep_bringup.score import Judge
from sidestep_description.common import Array, InputError

_MOST_SPELLS = 5


@dataclass(frozen=True, eq=False)
class Findings:
    layout: Layout
    studio: Studio
    region: Region
    margin: float  # m that the shield keeps from unseen space
    coverage: Coverage | None  # None if there is no camera
    proposal: tuple[Coverage, Array] | None  # of the proposed cameras, and where they look
    torques: tuple[Array, Array] | None  # times, and N·m or N; None if the URDF lacks the masses
    stopping: Stopping | None  # None if there is no camera, or the law cannot have the shield
    failures: tuple[str, ...]
    notes: tuple[str, ...]

    def outlook(self, coverage: Coverage) -> str:
        """How well some cameras see, in a sentence."""
        near, reach = (coverage.share(mask) for mask in (self.region.near, self.region.reach))
        seen = f"The cameras see {near:.0%} of the space near the plan and {reach:.0%} of the arm's reach."
        least = coverage.gaps.min()
        return seen + f" Unseen space comes within {max(least, 0):.2f} m of the moving arm." * bool(
            least < np.inf
        )

    def proposed_cameras(self) -> str:
        """As a scenario gives them."""
        assert self.proposal
        coverage, target = self.proposal
        spots = (eye.camera.root_from_optical[:3, 3].tolist() for eye in coverage.eyes)
        return "cameras:" + "".join(f"\n  - {{at: {spot}, look_at: {target.tolist()}}}" for spot in spots)


def check_cell(layout: Layout, cameras_to_place: int = 0) -> Findings:
    studio, notes = Studio(layout), list(layout.notes)
    region, margin = find_region(layout, studio), layout.parameters["protective_margin"]
    coverage = find_coverage(layout, studio, layout.eyes) if layout.eyes else None
    failures = list(waits(coverage, margin)) if coverage else ["no camera watches the cell"]
    if not np.ptp(layout.motion.q, axis=0).any():
        failures.append("there is no planned motion to check; begin with joint moves, or give --trajectory")
    failures += _slow_cameras(layout)
    failures += Judge(layout.scenario, layout.robot, layout.world, layout.start, layout.plan).warnings
    try:
        torques = plan_torques(layout)
        failures += _overloads(layout, *torques)
    except InputError as error:
        torques = None
        notes.append(f"torques are not checked, and a stop counts only the payload's: {error}")
    stopping = plan_stopping(layout) if layout.eyes and not layout.by_effort else None
    notes += ["a law that gives torques cannot have the shield, so no stop is worked out"] * layout.by_effort
    proposal = None
    if cameras_to_place:
        eyes, target = place_cameras(layout, studio, region, cameras_to_place)
        proposal = find_coverage(layout, studio, eyes), target
        notes += [f"even with the proposed cameras, {wait}" for wait in waits(proposal[0], margin)]
    return Findings(
        layout, studio, region, margin, coverage, proposal, torques, stopping, tuple(failures), tuple(notes)
    )


def waits(coverage: Coverage, margin: float) -> Iterator[str]:
    """Each stretch of the plan in which the arm would come within the margin of unseen space."""
    edges = np.flatnonzero(np.diff(coverage.gaps < margin, prepend=False, append=False)).reshape(-1, 2)
    for first, end in edges[:_MOST_SPELLS]:
        when = f"from {coverage.t[first]:.1f} to {coverage.t[end - 1]:.1f} s"
        yield f"{when} the plan is within {margin:g} m of unseen space; {coverage.places[first]}"


def _slow_cameras(layout: Layout) -> Iterator[str]:
    timeout = layout.parameters["camera_timeout"]
    ages = {sensor.camera.name: sensor.latency + 1 / sensor.rate for sensor in layout.world.sensors}
    for name, age in (ages or {"a camera": sum(layout.timing)}).items():
        if age > timeout:
            yield f"{name}'s frames grow {age:.2f} s old; camera_timeout is {timeout:g} s"


def _overloads(layout: Layout, t: Array, torques: Array) -> Iterator[str]:
    for joint, values in zip(layout.robot.joints, np.abs(torques).T, strict=True):
        if values.max() > joint.effort:
            unit = "N" if joint.kind == "prismatic" else "N·m"
            yield (
                f"the plan asks {values.max():.0f} {unit} of {joint.name} at {t[values.argmax()]:.2f} s, "
                f"and its limit is {joint.effort:g}"
            )
