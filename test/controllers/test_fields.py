from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
import quadprog

from controllers.rig import GOAL, START, Rig, ball, bundled, law_of
from sidestep_bringup.research.bench.numpy_law import NumpyDApf
from sidestep_bringup.research.bench.scene import person
from sidestep_controllers import QP, Obstacles, ask_law, load_law
from sidestep_controllers.laws.apf.obstacle_field import move_tool, pivot, risk_at
from sidestep_controllers.laws.apf.singularity_field import singularity_risk
from sidestep_controllers.step.qp import HARD
from sidestep_description.kinematics.forward import sphere_centres, tool_jacobian, tool_pose
from sidestep_description.kinematics.singularity import singularity_angles

UR = bundled("ur10e")
DEFAULTS = law_of("d_apf").parameters.check({})


def test_the_risks_are_the_thesis_s():
    assert [risk_at(d, DEFAULTS) for d in (0.0, 0.2, 0.399999, 0.4)] == pytest.approx(
        [0.9975, 0.5, 0.0025, 0], abs=1e-4
    )
    risks = [singularity_risk(np.cos(np.radians(angle)), DEFAULTS) for angle in (27.2, 19.27, 3.6)]
    assert risks == pytest.approx([0, 0.5, 1], abs=0.01)


def test_d_apf_is_the_same_law_as_in_numpy_and_pinocchio():
    random, rig, at_risk = np.random.default_rng(0), Rig("d_apf", smoothing=0), 0
    cycle = rig.controller._cycle
    oracle = NumpyDApf(UR, law_of("d_apf").parameters.check({"smoothing": 0}), int(cycle.near.tool_point))
    for seed in range(60):
        q, crowd = random.uniform(-3, 3, 6), person(2000, seed)
        beside = sphere_centres(UR, q)[random.integers(10, 30)] + random.normal(0, 0.3, 3)
        crowd = replace(crowd, points=crowd.points - crowd.points.mean(axis=0) + beside)
        # The step holds obstacles in single precision.
        rows = (values.astype("f4").astype("f8") for values in (crowd.points, crowd.shadows, crowd.radii))
        crowd = Obstacles(0.0, *rows, crowd.velocities, 0.0)
        rig.controller.activate(q)
        rig.controller.see(crowd)
        rig.controller.step(0.05, q, q * 0)
        cycle.progress.held[:6] += random.normal(0, 0.05, 6)
        before = cycle.command.q[:6].copy()
        rig.controller.see(crowd)
        rig.controller.step(0.05, before, q * 0)
        oracle.see(crowd)
        expected = oracle.velocity(0.05, before, cycle.setpoint.q[:6], cycle.v_ref[:6])
        np.testing.assert_allclose(rig.answer, expected, atol=2e-3, rtol=2e-3)
        at_risk += np.cos(singularity_angles(UR, before)[1].min()) > 0.9 and rig.controller.risk > 0.1
    assert at_risk > 20


@pytest.mark.parametrize("seed", range(20))
def test_the_solver_agrees_with_quadprog(seed):
    random = np.random.default_rng(seed)
    joints, soft, hard = random.integers(2, 13), random.integers(1, 40), random.integers(0, 15)
    rows, wanted = random.normal(size=(soft + hard, joints)), random.normal(size=joints)
    bounds = np.concatenate([random.normal(size=soft), -random.random(hard)])
    weights = np.concatenate([10 ** random.uniform(0, 3, soft), np.full(hard, HARD)])
    qp = QP()
    for constraint in zip(rows, bounds, weights, strict=True):
        qp.at_least(*constraint)
    answer = qp.nearest(wanted)

    # Each soft row has a slack variable, and the hard ones have none.
    cost = np.diag(np.concatenate([np.ones(joints), weights[:soft]]))
    constraints = np.hstack([rows, np.eye(soft + hard, soft)])
    expected = quadprog.solve_qp(cost, np.concatenate([wanted, np.zeros(soft)]), constraints.T, bounds)[0]
    np.testing.assert_allclose(answer, expected[:joints], atol=1e-3)


def test_the_weighted_inverse_is_the_damped_svd():
    random = np.random.default_rng(1)
    jacobian, joint_weights = random.normal(size=(6, 7)), random.uniform(0.2, 2, 7)
    p = SimpleNamespace(joint_weights=joint_weights, orientation_weight=0.3)
    velocity = move_tool(jacobian, np.array([1, 2, 3]), 0.2, p)
    u, sigma, vt = np.linalg.svd(
        np.diag([1, 1, 1, 0.3, 0.3, 0.3]) @ jacobian * joint_weights, full_matrices=False
    )
    expected = joint_weights * (vt.T * (sigma / (sigma**2 + 0.04)) @ u.T @ [1, 2, 3, 0, 0, 0])
    np.testing.assert_allclose(velocity, expected, atol=1e-12)


def test_pivoting_turns_a_growing_repulsion_aside_and_leaves_a_steady_one():
    ahead = np.array([1.0, 0.0, 0.0])
    turned = pivot(ahead, 10 * ahead)
    assert np.linalg.norm(turned) == pytest.approx(1)
    assert turned[0] > 0.5
    assert turned[2] > 0.5
    np.testing.assert_allclose(pivot(ahead, 1e-4 * ahead), ahead, atol=1e-3)


def test_the_thesis_form_repels_the_tool_alone_and_keeps_its_orientation():
    beside_tool = tool_pose(UR, START)[:3, 3] + [0.25, -0.2, 0]
    thesis = {"preset": "thesis", "damping": 1e-4}
    answer = ask_law(law_of("dls_apf"), UR, START, obstacles=ball(0, beside_tool), parameters=thesis)
    twist = tool_jacobian(UR, START) @ answer.command.velocity
    assert twist[:3] @ (beside_tool - tool_pose(UR, START)[:3, 3]) < -0.01
    np.testing.assert_allclose(twist[3:], 0, atol=1e-6)

    def over_the_elbow(t):
        return ball(t, (0.1, -0.1, 1.1))

    for preset, moves in (("thesis", False), ("default", True)):
        assert (abs(Rig("dls_apf", preset=preset).run(0.5, over_the_elbow).q - START).max() > 0.01) == moves


@pytest.mark.parametrize(("joint", "factor"), [(2, "elbow"), (4, "wrist")])
def test_d_apf_leaves_a_singularity_while_it_dodges_and_only_then(joint, factor):
    start = START.copy()
    start[joint] = 0.0
    near = tool_pose(UR, start)[:3, 3] + [0.25, 0.15, 0.1]
    rig = Rig("d_apf", start=start).run(0.2, ball)
    np.testing.assert_array_equal(rig.q, start)
    names, angles = singularity_angles(UR, rig.run(1.5, lambda t: ball(t, near)).q)
    assert angles[names.index(factor)] > np.radians(10)
    assert rig.controller.outcome == "idle"
    rig.assert_within_limits()


def pressed(law, at, velocity, start=START, **parameters):
    """A ball that comes on steadily for two seconds, and then goes."""
    rig = Rig(law, start=start, **parameters)
    return rig.run(2, lambda t: ball(t, at + t * np.array(velocity), velocity)).run(3, ball)


@pytest.mark.parametrize("law", ["dls_apf", "d_apf", "barrier"])
@pytest.mark.parametrize(
    "cell", [{"floor": 0.3}, {"fixtures": [0.45, -2, 0, 2, 2, 0.3]}], ids=["floor", "box"]
)
def test_a_dodge_stays_above_the_floor_and_off_a_fixture(law, cell):
    start = (START + GOAL) / 2
    above = tool_pose(UR, start)[:3, 3] + [0, 0, 0.7]

    def least_gap(**parameters):
        rig = pressed(law, above, (0, 0, -0.35), start, **parameters)
        np.testing.assert_allclose(rig.q, start, atol=1e-3)
        hand = UR.control_points.bodies > 3
        centres = sphere_centres(UR, rig.motion().q)[:, hand]
        heights = centres[..., 2] - UR.control_points.radii[hand] - 0.3
        return heights[centres[..., 0] > 0.45].min()

    assert least_gap(**cell) > 0
    assert least_gap(**cell, cell=False) < 0


def test_a_plan_may_go_nearer_the_floor_than_a_dodge_may():
    low = START + np.array([0.3, 0.4, 0, -0.4, 0, 0])
    floor = tool_pose(UR, low)[2, 3] - 0.001
    rig = Rig("d_apf", floor=floor).move(low, 1.0).run(0.5)
    rig.controller._cycle.command.q[0] += 0.05  # off the plan, so that the guard's constraints are in force
    assert rig.run(1.5).controller.outcome == "succeeded"


def test_a_dodge_does_not_fold_the_arm_into_itself(tmp_path):
    path = tmp_path / "fold.py"
    path.write_text("def law(cycle, p, velocity):\n    velocity[:] = 0.0\n    velocity[2] = 3.0\n")

    def least_gap(**parameters):
        rig = Rig(load_law(path), **parameters)
        spheres, centres = UR.control_points, sphere_centres(UR, rig.run(1.5).motion().q[::5])
        upper, hand = spheres.bodies == 2, spheres.bodies >= 4
        gaps = np.linalg.norm(centres[:, upper, None] - centres[:, None, hand], axis=-1)
        return (gaps - spheres.radii[upper, None] - spheres.radii[hand]).min()

    assert least_gap() > 0
    assert least_gap(cell=False) < -0.05
