"""Hundreds of solids round the arm: distances against Coal, and the tree's search against trying them all."""

import coal
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from controllers.rig import GOAL, START, Rig, ball, bundled
from sidestep_controllers import Parameters
from sidestep_controllers.step.records import NEAREST
from sidestep_controllers.step.safety.gaps import next_gap, solid_gap
from sidestep_controllers.step.safety.solids import distance_to, way_out, write_solids
from sidestep_description import InputError
from sidestep_description.geometry import Form, Solid, cover_mesh
from sidestep_description.kinematics.forward import sphere_centres
from sidestep_description.linalg import from_xyz_rpy

UR = bundled("ur10e")
SPHERES = UR.control_points
# A table top of 17 × 17 tiles.
TILES = [
    number
    for x in np.arange(17) * 0.2 - 1.7
    for y in np.arange(17) * 0.2 - 1.7
    for number in (x, y, -0.1, x + 0.2, y + 0.2, 0.0)
]


def scattered(count, seed):
    random, solids = np.random.default_rng(seed), []
    for k in range(count):
        form, half = Form(k % 3), random.uniform(0.02, 0.2, 3)
        half[: 1 + form] = half[0]
        solids.append(Solid(from_xyz_rpy(random.uniform(-1.5, 1.5, 3), random.uniform(-3, 3, 3)), half, form))
    return solids


def coal_distance(solid, at):
    x, y, z = solid.half
    shape = (coal.Box(2 * x, 2 * y, 2 * z), coal.Cylinder(x, 2 * z), coal.Sphere(x))[solid.form]
    poses = coal.Transform3s(solid.pose[:3, :3], solid.pose[:3, 3]), coal.Transform3s(np.eye(3), at)
    ask, answer = coal.DistanceRequest(), coal.DistanceResult()
    probe = coal.Box(1e-6, 1e-6, 1e-6)  # with a sphere, Coal takes short cuts that are off deep inside
    return coal.distance(shape, poses[0], probe, poses[1], ask, answer)


def test_distances_and_their_gradients_inside_and_out():
    p, solids, random = Parameters.check({}).record(6), scattered(150, 0), np.random.default_rng(1)
    write_solids(p, solids)
    inside = 0
    for solid, record in zip(solids, p._solids.each, strict=False):
        at = solid.pose[:3, 3] + random.normal(0, 0.08, 3)
        inside += distance_to(record, at) < 0
        assert distance_to(record, at) == pytest.approx(coal_distance(solid, at), abs=1e-5)
        slopes = [
            (distance_to(record, at + h) - distance_to(record, at - h)) / 2e-7 for h in 1e-7 * np.eye(3)
        ]
        assert way_out(record, at) == pytest.approx(slopes, abs=1e-5)
    assert 20 < inside < 130


def test_the_search_finds_what_trying_every_solid_does():
    rig = Rig(floor=-1.0).run(0.01)
    cycle, p = rig.controller._cycle, rig.controller._p
    for seed in range(2):  # the second search starts from the first scene's answer
        solids = scattered(60 - 20 * seed, seed)
        write_solids(p, solids)
        cycle.command.q[0] += 0.1  # off the plan, so that the guard works
        cycle.guard.rehearsed = 0.0
        centres = sphere_centres(UR, cycle.command.q[:6])
        rig.run(0.002)
        gaps = np.array([[*(coal_distance(s, at) for s in solids), at[2] + 1] for at in centres])
        gaps -= SPHERES.radii[:, None]
        listed = [next_gap(cycle, p, cycle.pose, 0.3, -1)]
        while listed[-1] >= 0:
            listed.append(next_gap(cycle, p, cycle.pose, 0.3, listed[-1]))
        for body in range(1, len(UR.bodies)):
            own, found = gaps[SPHERES.bodies == body].min(axis=0), cycle.guard.nearest[body]
            assert found.gap[: found.count] == pytest.approx(np.sort(own[own < 1])[:NEAREST], abs=1e-5)
            assert {solid_gap(cycle, k, body) for k in np.flatnonzero(own < 0.3)} <= set(listed)
        assert cycle.pairs.groups < len(listed) == len(set(listed)) < cycle.pairs.groups + 3 * len(solids)


def test_a_dodge_keeps_off_a_table_of_hundreds_of_boxes():
    def lowest(**cell):
        rig = Rig("d_apf", **cell)
        tool = sphere_centres(UR, START)[-1]
        rig.run(4, lambda t: ball(t, tool + np.array([0, 0, 0.6 - 0.25 * t]), (0, 0, -0.25)))
        assert "abort" not in rig.reasons[-1]
        heights = sphere_centres(UR, rig.motion().q[::5])[..., 2] - SPHERES.radii
        return heights[:, SPHERES.bodies > 2].min()

    raised = (np.reshape(TILES, (-1, 3)) + np.array([0, 0, 0.3]))[np.repeat(np.array(TILES[::6]) > 0.4, 2)]
    assert lowest(fixtures=TILES) < 0.25
    assert 0.295 < lowest(fixtures=[*raised.ravel(), *TILES[: 6 * 150]]) < 0.35


def test_too_many_boxes_are_refused_in_a_line():
    with pytest.raises(InputError, match="there are 578 boxes, and the most is 300") as refusal:
        Parameters.check({"fixtures": TILES * 2})
    assert len(str(refusal.value)) < 300
    with pytest.raises(InputError, match="there are 17 boxes, and the most is 16"):
        Parameters.check({"keep_out": TILES[: 6 * 17]})


@pytest.mark.parametrize("turn", [0.0, 0.5])
def test_a_bin_is_covered_whole_and_stays_open(turn):
    corners = np.array(np.meshgrid(*[(-1, 1)] * 3, indexing="ij")).reshape(3, -1).T * (0.4, 0.3, 0.2)
    sides = ((0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4))
    rotation = Rotation.from_euler("z", turn).as_matrix()
    triangles = (corners @ rotation.T)[[face for a, b, c, d in sides for face in ((a, b, c), (a, c, d))]]
    boxes = cover_mesh(triangles, 32)
    centres, halves = np.array([box.pose[:3, 3] for box in boxes]), np.array([box.half for box in boxes])
    points = (np.random.default_rng(0).dirichlet([1, 1, 1], 100) @ triangles).reshape(-1, 3)
    assert (
        len(boxes) <= 32 and (np.abs(points[:, None] - centres) - halves).max(axis=2).min(axis=1).max() < 1e-9
    )
    assert np.linalg.norm(np.maximum(np.abs((0, 0, 0.1) - centres) - halves, 0), axis=1).min() > 0.2


@pytest.mark.parametrize("law", ["follower", "d_apf"])
def test_a_scene_that_was_refused_stops_a_law_that_could_dodge_into_it(law):
    rig = Rig(law).move().run(0.5)
    write_solids(rig.controller._p, None)
    rig.run(1.6)
    if law == "d_apf":
        assert rig.controller.outcome == "aborted" and "planning scene" in rig.controller.reason
        rest, tool = rig.q, sphere_centres(UR, rig.q)[-1]
        assert np.array_equal(rig.run(0.2, lambda t: ball(t, tool + 0.15)).q, rest)
        write_solids(rig.controller._p)
        rig.move().run(2.1, ball)
    assert rig.controller.outcome == "succeeded" and rig.q == pytest.approx(GOAL)
