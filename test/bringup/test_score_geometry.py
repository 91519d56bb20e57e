"""The score's distances, against Coal's and against measuring in every cycle."""

import numpy as np
import pytest

from description.arms import awkward_arm, random_q
from sidestep_bringup.plans.plan import Plan
from sidestep_bringup.score import motion as motions
from sidestep_bringup.score.arm import links
from sidestep_bringup.score.motion import Motion, spells
from sidestep_bringup.score.path import planned_motion
from sidestep_bringup.score.solids import Solid, corners
from sidestep_bringup.score.sweep import FROM, GAP, NORMAL, PAIR, POINT, UNTIL
from sidestep_description import load_robot
from sidestep_description.kinematics import body_poses
from sidestep_description.linalg import move_points

BOX = np.array([[0.3, -0.3, 0.2], [0.7, 0.1, 0.5]])


def coal_gap(one, other):
    """Between two meshes, each (vertices, faces) in the root's frame."""
    coal, models = pytest.importorskip("coal"), []
    for vertices, faces in (one, other):
        models.append(model := coal.BVHModelOBBRSS())
        model.beginModel(0, 0)
        model.addVertices(vertices)
        model.addTriangles(faces.astype(np.int64))
        model.endModel()
    here = coal.Transform3s()
    return coal.distance(models[0], here, models[1], here, coal.DistanceRequest(), coal.DistanceResult())


def assert_agrees_with_coal(robot, count):
    import trimesh

    box, solids, random = trimesh.creation.box(bounds=BOX), links(robot).solids, np.random.default_rng(0)
    everything, compared = [*solids, Solid("box", 0, corners(BOX))], 0
    for q in random_q(robot, count):
        poses = body_poses(robot, q)
        meshes = [(move_points(poses[shape.body], shape.vertices), shape.faces) for shape in robot.shapes]
        meshes.append((np.array(box.vertices), np.array(box.faces)))
        i, j = random.choice(len(everything), 2, replace=False)
        (row,) = Motion(robot, np.zeros(1), q[None]).near(everything, [(i, j, 0, 1)], within=10.0)
        assert row[GAP] == pytest.approx(max(coal_gap(meshes[i], meshes[j]), 0), abs=1e-5)
        if row[GAP] > 0:  # the point is on the first, and the normal leads to the second
            for k, point in ((i, row[POINT]), (j, row[POINT] + row[GAP] * row[NORMAL])):
                speck = point + 1e-6 * np.eye(3), np.array([[0, 1, 2]])
                assert coal_gap(meshes[k], speck) < 1e-4
            compared += 1
    assert compared > count / 2


def test_gaps_between_convex_shapes_agree_with_coal():
    assert_agrees_with_coal(load_robot("ur10e"), 100)


def test_gaps_between_a_makers_meshes_agree_with_coal(data):
    assert_agrees_with_coal(load_robot(data / "robots/ur_description/urdf/ur5e.urdf"), 30)


def test_the_bundled_ur10e_meets_itself_where_the_makers_meshes_do(data):
    poses = np.random.default_rng(0).uniform(-np.pi, [np.pi, 0, np.pi, np.pi, np.pi, np.pi], (600, 6))
    found = []
    for robot in map(load_robot, ("ur10e", data / "robots/ur_description/urdf/ur10e.urdf")):
        arm, motion = links(robot), Motion(robot, np.arange(600.0), poses)
        found.append(set(motion.near(arm.cores, [(*pair, 0, 600) for pair in arm.pairs])[:, FROM]))
    bundled, makers = found
    assert len(makers) > 60 and len(makers - bundled) < 0.03 * len(makers)
    assert len(bundled - makers) < 0.05 * (600 - len(makers))


def test_a_hollow_mesh_is_not_its_hull_and_what_is_inside_it_touches():
    import trimesh

    ring, robot = trimesh.creation.torus(0.3, 0.1, 32, 16), load_robot("ur10e")
    solids = [
        Solid("ring", 0, np.array(ring.vertices), np.array(ring.faces)),
        Solid("", 0, np.zeros((2, 3)), radius=0.02),
    ]
    x = np.linspace(0, 0.6, 301)
    ends = np.column_stack([x, 0 * x, 0 * x])[:, None, None].repeat(2, axis=2)
    rows = Motion(robot, x, np.zeros((len(x), 6))).near(solids, [(0, 1, 0, len(x))], 0.0, ends.__getitem__)
    (spell,) = spells(rows)
    assert x[[int(spell[0, FROM]), int(spell[-1, UNTIL])]] == pytest.approx([0.18, 0.42], abs=0.005)


@pytest.mark.parametrize("make", [awkward_arm, lambda: load_robot("ur10e")])
def test_skipping_cycles_misses_no_approach_even_across_batches(make, monkeypatch):
    robot, random = make(), np.random.default_rng(1)
    rest = np.zeros((6, len(robot.joints)))
    motion = planned_motion(robot, Plan(robot.joint_names, np.arange(6.0), random_q(robot, 6), rest))
    motion = Motion(robot, motion.t[::8], motion.q[::8])
    n, arm = len(motion.t), links(robot)
    ends = np.linspace(*random.uniform(-0.5, 0.8, (2, 1, 2, 3)), n)
    solids = [*arm.solids, Solid("box", 0, corners(BOX)), Solid("", 0, np.zeros((2, 3)), radius=0.05)]
    others = [(s, len(solids) - k) for s in range(len(arm.solids)) for k in (1, 2)]
    pairs = [*arm.pairs[::5], *others]
    each = motion.near(solids, [(*pair, k, k + 1) for pair in pairs for k in range(n)], 0.1, ends.__getitem__)
    gaps = np.full(len(pairs) * n, np.inf)
    gaps[each[:, PAIR].astype(int)] = each[:, GAP]
    monkeypatch.setattr(motions, "_BATCH", 100)
    found = np.zeros((len(pairs), n), bool)
    for row in motion.near(solids, [(*pair, 0, n) for pair in pairs], 0.05, ends.__getitem__):
        found[int(row[PAIR]), int(row[FROM]) : int(row[UNTIL])] = True
    assert found.ravel()[gaps < 0.048].all() and not found.ravel()[gaps > 0.052].any()
    assert (gaps < 0.048).sum() > 20 and n > 100


@pytest.mark.parametrize("fields", [1, 2, 3])
def test_the_planned_path_is_scipys_spline(fields):
    from scipy.interpolate import BPoly

    robot, times = load_robot("ur10e"), np.array([0, 0.5, 2, 2.3])
    values = np.random.default_rng(0).normal(size=(fields, 4, 6))
    motion = planned_motion(robot, Plan(robot.joint_names, times, *values))
    assert motion.q == pytest.approx(BPoly.from_derivatives(times, values.swapaxes(0, 1))(motion.t), abs=1e-9)
    assert np.abs(np.diff(motion.q, axis=0)).max() < 0.01
