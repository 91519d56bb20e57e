"""A law that flails, on an arm that needs long to stop: the guard must hold all the same."""

import numpy as np
import pytest

from controllers.rig import START, Rig, bundled
from sidestep_controllers import load_law
from sidestep_description.kinematics.forward import sphere_centres

UR = bundled("ur10e")
FLAILING = """
import numpy as np
compiled = False
WAYS = np.random.default_rng({}).uniform(-4, 4, (10, 6))
def law(cycle, p, velocity):
    velocity[:] = WAYS[int(cycle.t / 2)]
"""


def flail(tmp_path, seed, **parameters):
    (tmp_path / "flailing.py").write_text(FLAILING.format(seed))
    rig = Rig(load_law(str(tmp_path / "flailing.py")), **parameters).run(16)
    assert np.ptp(rig.motion().q, axis=0).min() > 0.5, "a guard must not freeze the arm"
    return rig, sphere_centres(UR, rig.motion().q[::5])


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("acceleration", "jerk"), [(1.5, 1000), (15, 30)])
@pytest.mark.parametrize("cell", [{"floor": 0.0}, {"fixtures": [-3, -3, -1, 3, 3, 0]}], ids=["floor", "box"])
def test_the_arm_stops_above_the_table(tmp_path, seed, acceleration, jerk, cell):
    rig, centres = flail(tmp_path, seed, max_acceleration=acceleration, max_jerk=jerk, **cell)
    spheres = UR.control_points
    assert (centres[..., 2] - spheres.radii)[:, spheres.bodies > 2].min() > -0.005
    rig.assert_within_limits(acceleration, jerk)


@pytest.mark.parametrize("seed", range(3))
def test_the_arm_stops_before_its_own_links(tmp_path, seed):
    _, centres = flail(tmp_path, seed, max_acceleration=1.5, floor=None)
    spheres = UR.control_points
    one, other = np.nonzero(np.subtract.outer(spheres.bodies, spheres.bodies) >= 4)
    gaps = np.linalg.norm(centres[:, one] - centres[:, other], axis=-1) - spheres.radii[one]
    assert (gaps - spheres.radii[other]).min() > -0.025


def test_a_quick_plan_to_the_table_is_not_braked_when_the_arm_is_off_it():
    """The spheres of the hand end below the floor, as when it picks a flat part."""
    down = START + np.array([0, 0.62, 0, 0, 0, 0])
    lowest = sphere_centres(UR, down)[:, 2] - UR.control_points.radii
    floor = float(lowest[UR.control_points.bodies > 2].min()) + 0.03

    def motion(**cell):
        rig = Rig(**cell).move(down, 0.7).run(0.3)
        rig.controller._cycle.command.q[0] += 0.05
        return rig.run(1).motion().q

    np.testing.assert_allclose(motion(floor=floor), motion(cell=False), atol=2e-3)
