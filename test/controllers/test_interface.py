"""What a law is given, what it may keep, and what it cannot do; compiled and plain."""

import numpy as np
import pytest

from controllers.rig import DT, GOAL, START, Rig, ball, bundled, law_of, linear, quintic
from sidestep_controllers import Controller, Tolerances, ask_law, load_law
from sidestep_description import InputError
from sidestep_description.kinematics import sphere_centres, tool_jacobian, tool_pose

UR = bundled("ur10e")
NEAR = tool_pose(UR, START)[:3, 3] + [0.25, -0.1, 0]
HEAD = "import numpy as np\nfrom sidestep_controllers import *\n"
both = pytest.mark.parametrize("compiled", [True, False], ids=["compiled", "plain"])
KEEPING = """
class Count(LawState):
    cycles: int = signal()

class State(LawState):
    count: Count
    start: PerJoint = signal("rad")
    gap: float = signal("m", 7.0)
    table: Array = np.ones((2, 3))
    begun: bool

def control(arm, world, reference, p, state):
    if not state.begun:
        state.begun, state.start = True, arm.q
    state.count.cycles += 1
    state.table[1] += arm.dt
    state.gap = min(state.gap, world.clearance)
    return Command(np.full(arm.joints, state.table[1, 2] - state.table[0, 0]), pace=0.5)
"""
VIEWS = """
class State(LawState):
    J: Array = signal("", np.zeros((6, 6)))
    H: Array = signal("", np.zeros((6, 6)))
    moved: Array = signal("m", np.zeros(3))
    rate: float = signal("m/s")
    gap: float = signal("m")
    sphere: int = signal()

def control(arm, world, reference, p, state):
    state.J, state.H = arm.tool_jacobian(), arm.tool_hessian()[2]
    state.moved = arm.at(reference.q).tool_position
    c = world.proximities[-1]
    state.gap, state.sphere, state.rate = c.distance, c.sphere, c.gradient @ arm.v - c.approach
    return Command(c.normal @ arm.jacobian(c) - c.gradient + reference.v)
"""


def written(tmp_path, text, compiled=None):
    (tmp_path / "mine.py").write_text(HEAD + text)
    return load_law(tmp_path / "mine.py", compiled)


def body(*lines, released=False):
    head = "def law(cycle, p, velocity):" if released else "def control(arm, world, reference, p, state):"
    first, last = (
        ("attract(cycle, p, velocity)", "pass")
        if released
        else ("v = track(arm, reference, p)", "return Command(v)")
    )
    return "\n    ".join([head, first, *lines, last])


@both
def test_the_state_lasts_until_the_next_activation_and_its_signals_are_named(tmp_path, compiled):
    rig = Rig(written(tmp_path, KEEPING, compiled)).run(50 * DT)
    assert rig.answer == pytest.approx(np.full(6, 50 * DT))
    starts = {f"start[{j}]": angle for j, angle in enumerate(START)}
    assert rig.controller.signals == {"count.cycles": 50, **starts, "gap": 7.0}
    assert rig.controller.signal_units["gap"] == "m"
    rig.controller.activate(GOAL)
    rig.controller.step(0, GOAL, 0 * GOAL)
    assert (rig.controller.signals["count.cycles"], rig.controller.signals["start[0]"]) == (1, GOAL[0])


@both
def test_the_views_agree_with_finite_differences(tmp_path, compiled):
    v, coming = np.linspace(-1, 1, 6), np.array([-0.3, 0.1, 0.2])
    command, signals = ask_law(
        written(tmp_path, VIEWS, compiled),
        UR,
        START,
        v=v,
        q_ref=GOAL,
        v_ref=2 * v,
        obstacles=ball(0, NEAR, coming),
    )

    def logged(name):
        return np.array([value for key, value in signals.items() if key.startswith(f"{name}[")])

    def gap(t):
        i = int(signals["sphere"])
        centre = sphere_centres(UR, START + t * v)[i]
        return np.linalg.norm(centre - NEAR - t * coming) - 0.1 - UR.control_points.radii[i]

    step = 1e-6 * np.eye(6)[2]
    slope = (tool_jacobian(UR, START + step) - tool_jacobian(UR, START - step)) / 2e-6
    np.testing.assert_allclose(logged("J"), tool_jacobian(UR, START).ravel(), atol=1e-12)
    np.testing.assert_allclose(logged("H"), slope.ravel(), atol=1e-8)
    np.testing.assert_allclose(logged("moved"), tool_pose(UR, GOAL)[:3, 3], atol=1e-12)
    assert (signals["gap"], signals["rate"]) == pytest.approx(
        (gap(0), (gap(1e-6) - gap(-1e-6)) / 2e-6), abs=1e-5
    )
    np.testing.assert_allclose(command.velocity, 2 * v, atol=1e-12)


@both
@pytest.mark.parametrize(
    ("line", "released"),
    [
        ("arm.q[0] += 0.5", False),
        ("x = reference.q.T[1:]; x += 1.0", False),
        ("p.max_jerk[:] = 1e9", False),
        ("v[arm.joints] = 1.0", False),
        ("v = arm.point_jacobian(10**9, arm.tool_position)[0]", False),
        ("v = arm.at(v[:3]).tool_jacobian()[0]", False),
        ("v = world.proximities[0].gradient", False),
        ("QP().at_least(v, np.nan)", False),
        ("target = cycle.q; target[0] += 0.5", True),
        ("cycle.near.distance[0] = 9.0", True),
        ("attract(cycle, p, cycle.q)", True),
        ("jacobian_row(cycle.arm, cycle.pose, 10**9, cycle.pose.tool, (0.0, 0.0, 1.0), cycle.row)", True),
        (
            "jacobian_row(cycle.arm, cycle.pose, 20, cycle.pose.tool, (0, 0, 1), cycle.row)",
            True,
        ),
        ("jacobian(cycle.arm, cycle.pose, 1, cycle.pose.tool, np.zeros((3, 6)))", True),
        ("add_row(cycle, cycle.row[:2], 0.0, 1.0)", True),
        ("cycle.memory[256] = 1.0", True),
    ],
)
def test_a_law_that_writes_to_the_step_or_past_an_array_is_refused_or_stopped(
    tmp_path, line, released, compiled
):
    try:
        rig = Rig(written(tmp_path, body(line, released=released), compiled)).move().run(0.1)
    except InputError as refusal:
        assert compiled and "mine.py, line 5" in str(refusal)
        return
    assert rig.controller.outcome == "aborted" and "mine.py, line 5" in rig.controller.reason
    np.testing.assert_array_equal(rig.q, START)


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (("while arm.q[0] > -0.7:", "    v = v * 1"), "line [56]"),
        (("while arm.q[0] > -0.7:", "    pass"), "line [56]: .*loop"),
        (("v = np.ones((3000, 3000))[0, :6] if arm.q[0] > -0.7 else v",), "line 5: MemoryError"),
        (("v = v[:3] if arm.q[0] > -0.7 else v",), "one number a joint"),
    ],
)
def test_an_endless_loop_a_full_arena_and_a_short_answer_stop_the_arm(tmp_path, lines, words):
    rig = Rig(written(tmp_path, body(*lines))).move().run(1.5)
    assert rig.controller.outcome == "aborted"
    with pytest.raises(InputError, match=words):
        raise InputError(rig.controller.reason)
    rig.assert_at_rest()
    rig.assert_within_limits()


@pytest.mark.parametrize(("returned", "speed"), [("0", 0.1), ("2 * velocity if cycle.t >= 0 else None", 0.2)])
def test_a_compiled_law_of_the_released_form_may_return_a_number_or_its_velocity(tmp_path, returned, speed):
    law = written(tmp_path, body("velocity[:] = 0.1", f"return {returned}", released=True))
    assert Rig(law).run(DT).answer == pytest.approx(np.full(6, speed))


def test_a_law_from_a_paper_compiles_as_it_stands(data):
    path = data.parent / "cases/laws/circular_field.py"
    compiled, plain = (
        Rig(load_law(path, choice)).move().run(0.5, lambda t: ball(t, NEAR)).motion().q
        for choice in (True, False)
    )
    assert abs(compiled[-1, 1:] - START[1:]).max() > 0.01
    np.testing.assert_allclose(compiled, plain, atol=1e-9)


@pytest.mark.parametrize("field", ["x: str", "x: Array", "x: float = (1, 2)", "x: Array = np.zeros(9000)"])
def test_a_state_that_cannot_be_kept_is_refused(tmp_path, field):
    with pytest.raises(InputError, match=r"line 3: .*the state"):
        written(tmp_path, f"class State(LawState):\n    {field}\n{body()}")


def test_parameters_change_together_or_not_at_all():
    rig = Rig().move(duration=1.5).run(0.75)
    with pytest.raises(InputError, match="kp is 99"):
        rig.controller.set_parameters({"speed_limit": 0.1, "kp": 99})
    assert rig.controller.parameters["speed_limit"] == 1 and rig.run(DT).motion().v[-1, 0] > 1.9
    rig.controller.set_parameters({"speed_limit": 0.1})
    assert rig.run(0.4).motion().v[-1, 0] == pytest.approx(0.1 * UR.joints[0].velocity, rel=0.02)
    rig.assert_within_limits()


def test_speed_scaling_stretches_the_plan():
    slow, usual = Rig(), Rig().move(duration=4).run(3)
    slow.controller.speed_scaling = 0.5
    np.testing.assert_allclose(slow.move(duration=2).run(3).motion().q, usual.motion().q, atol=1e-6)
    with pytest.raises(InputError, match="speed scaling is -1"):
        slow.controller.speed_scaling = -1


def test_an_arm_outside_its_path_tolerance_aborts():
    controller = Controller(UR, law_of("follower"))
    controller.activate(START)
    with pytest.raises(InputError, match="tolerance path"):
        controller.follow(quintic(UR, START, GOAL, 2), Tolerances(path=[0.1, 0.1]))
    controller.follow(quintic(UR, START, GOAL, 2), Tolerances(path=0.05))
    for k in range(300):
        controller.step(k * DT, START, 0 * START)
    assert controller.outcome == "aborted" and "shoulder_pan_joint" in controller.reason


def test_the_velocity_pid_holds_off_a_drift():
    controller, q, v = Controller(UR, law_of("follower"), gains={"p": 10, "i": 25}), START.copy(), 0 * START
    controller.activate(q)
    controller.follow(linear(UR.joint_names, [1], [START + 0.2]))
    for k in range(2000):
        v = controller.step(k * DT, q, v) + 0.1
        q += v * DT
    np.testing.assert_allclose(q, START + 0.2, atol=1e-4)


def test_a_moving_arm_is_taken_over_and_braked():
    rig, speed = Rig(), np.array([1.0, 0, 0, 0, 0, 0])
    rig.controller.activate(START, speed)
    assert rig.run(0.3).motion().v[0, 0] == pytest.approx(1, abs=0.01)
    rig.assert_at_rest()
    assert rig.q[0] - START[0] == pytest.approx(1 / 30, abs=0.01)


@pytest.mark.parametrize(
    "gains", [{"p": np.inf}, {"feed_forward": -np.inf}, {"i_min": np.inf}, {"u_max": -np.inf}]
)
def test_a_gain_that_would_make_the_velocity_infinite_is_refused(gains):
    with pytest.raises(InputError, match="the gain"):
        Controller(UR, law_of("follower"), gains=gains)


@both
@pytest.mark.parametrize(
    ("row", "outcome"),
    [
        ("cycle.row, np.nan, 1.0", "aborted"),
        ("cycle.row * np.nan, 0.0, 1.0", "aborted"),
        ("cycle.row * np.nan, -np.inf, 1.0", "running"),
        ("cycle.row, np.nan, 0.0", "running"),
    ],
)
def test_a_row_that_is_not_a_number_stops_the_arm_unless_it_asks_for_nothing(
    tmp_path, row, outcome, compiled
):
    text = body(f"add_row(cycle, {row})", "solve_rows(cycle, velocity)", released=True)
    assert Rig(written(tmp_path, text, compiled)).move().run(0.1).controller.outcome == outcome
