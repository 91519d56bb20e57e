import numpy as np
import pinocchio
import pytest
import yaml

from sidestep_bringup.check import check_cell, coverage, from_scenario
from sidestep_bringup.check.stopping import plan_stopping
from sidestep_bringup.check.torques import plan_torques
from sidestep_bringup.cli import main
from sidestep_bringup.recordings.camera_files import Mount, pose_text
from sidestep_bringup.scenario.file import Scenario
from sidestep_controllers import Controller, Trajectory, load_law
from sidestep_description.kinematics import sphere_centres
from sidestep_vision.segmentation import Background
from vision.rig import HOME, Rig, camera

START, GOAL = ([pan, *HOME[1:].tolist()] for pan in (-0.8, 0.8))
CABINET = {"min": [1.3, 0.3, 0], "max": [1.4, 0.9, 1.5]}
CELL = {"robot": "ur10e", "law": "follower", "start": START, "moves": [{"to": GOAL, "duration": 2.5}]}
FRONT = {"at": [2.4, 0.0, 1.5], "look_at": [0.7, 0, 0.5]}


def check(place=0, **keys):
    return check_cell(from_scenario(Scenario.model_validate(CELL | keys)), place)


def command(capsys, *words):
    with pytest.raises(SystemExit) as ended:
        main(["check", *map(str, words)])
    captured = capsys.readouterr()
    return ended.value.code, captured.out + captured.err


def test_a_blind_corner_fails_and_the_proposed_cameras_pass(tmp_path, capsys):
    (tmp_path / "<b>.yaml").write_text(yaml.safe_dump(CELL | {"fixtures": [CABINET], "cameras": [FRONT]}))
    status, text = command(capsys, tmp_path / "<b>.yaml", "--place-cameras", 2, "--out", tmp_path / "out")
    assert status == 1
    assert "of unseen space; no camera sees (" in text
    page = (tmp_path / "out/report.html").read_text()
    assert "hidden from camera_1" in page
    assert "Check of &lt;b&gt;.yaml" in page
    proposed = yaml.safe_load(text[text.index("cameras:") :].partition("\nThe")[0])["cameras"]
    found = check(fixtures=[CABINET], cameras=proposed)
    assert (len(proposed), found.failures) == (2, ())
    assert found.coverage.share(found.region.near) > 0.99


def test_what_a_camera_sees_agrees_with_rays_to_the_cabinet():
    found = check(fixtures=[CABINET], cameras=[FRONT])
    places, eye = found.region.places(found.region.near), np.array(FRONT["at"])
    crossings = (np.array([CABINET["min"], CABINET["max"]])[:, None] - eye) / (places - eye)
    enters, leaves = crossings.min(0).max(1), crossings.max(0).min(1)
    lens = found.layout.eyes[0].camera
    x, y, z = ((places - eye) @ lens.root_from_optical[:3, :3]).T
    in_view = (np.abs(x) * lens.fx < z * lens.width / 2) & (np.abs(y) * lens.fy < z * lens.height / 2)
    visible, seen = (
        in_view & ~((enters < leaves) & (enters < 1)),
        found.coverage.seen["camera_1"][found.region.near],
    )
    assert 0.5 < visible.mean() < 0.9
    assert (seen & ~visible).mean() < 0.002
    assert (visible & ~seen).mean() < 0.05


def test_no_camera_a_slow_one_a_collision_and_an_overload_each_fail():
    post = {"min": [0.8, 0.1, 0], "max": [0.9, 0.2, 0.8]}
    blind, collision, *overloads = check(fixtures=[post], moves=[{"to": GOAL, "duration": 0.3}]).failures
    assert blind == "no camera watches the cell"
    assert "into fixtures[0] at 0.1" in collision
    assert "of shoulder_pan_joint" in overloads[0]
    (slow,) = check(cameras=[FRONT | {"rate": 5, "latency": 0.2}]).failures
    assert "0.40 s old; camera_timeout is 0.3 s" in slow


def test_torques_agree_with_pinocchio():
    goal = np.add(START, [1.0, 0.4, -0.7, 1.0, 0.5, 1.0])
    centre, moves = [0.1, -0.05, 0.2], [{"to": goal.tolist(), "duration": 1}]
    keys = {"moves": moves, "parameters": {"payload": 5, "payload_centre": centre}}
    layout = from_scenario(Scenario.model_validate(CELL | keys))
    model = pinocchio.buildModelFromXML(layout.robot.urdf)
    tool = model.frames[model.getFrameId(layout.robot.tool)]
    model.inertias[tool.parentJoint] += pinocchio.Inertia(
        5.0, tool.placement.act(np.array(centre)), np.zeros((3, 3))
    )
    t, torques = plan_torques(layout)
    shape = np.polynomial.Polynomial([0, 0, 0, 10, -15, 6])
    for k in range(5, len(t) - 5, 25):
        q, v, a = (shape.deriv(order)(t[k]) * (goal - START) for order in range(3))
        assert torques[k] == pytest.approx(
            pinocchio.rnea(model, model.createData(), START + q, v, a), abs=0.1
        )


@pytest.mark.parametrize("load", [{"max_acceleration": 5}, {"payload": 5, "payload_centre": [0, 0, 0.1]}])
def test_the_stopping_time_and_distance_are_those_of_a_real_stop(load):
    layout = from_scenario(
        Scenario.model_validate(CELL | {"cameras": [FRONT], "parameters": load, "drive": "ur"})
    )
    found, plan, dt = plan_stopping(layout), layout.plan, 0.002
    controller = Controller(layout.robot, load_law("follower"), load | {"shield": True})
    controller.activate(START)
    controller.follow(Trajectory(plan.names, plan.times, plan.positions, plan.velocities, plan.accelerations))
    # Someone appears as the drives pass the plan's quickest point, and a frame tells of it as late as can be.
    appears, told = round(1.25 / dt), round((0.066 + 1 / 30 + 0.034) / dt)
    q = [np.array(START)] * 2
    for k in range(1250):
        if k == appears + told:
            controller.cancel()
        q.append(controller.step(k * dt, q[-1], (q[-1] - q[-2]) / dt))
    steps = np.linalg.norm(np.diff(sphere_centres(layout.robot, np.array(q[appears + 1 :])), axis=0), axis=-1)
    time, distance = dt * np.count_nonzero(steps.max(axis=1) > 1e-6), steps.sum(axis=0).max()
    assert 0.85 < time / (found.reaction + found.time.max()) <= 1
    assert 0.85 < distance / found.distance.max() <= 1
    assert found.protective == pytest.approx(
        1.6 * (found.reaction + found.time) + found.distance + 0.08, abs=0.01
    )
    assert (found.share.min() < 0.6) == ("payload" in load)


def test_a_real_cell_is_checked_with_the_furniture_in_its_background(tmp_path, capsys):
    lens = camera(FRONT["at"], FRONT["look_at"], size=(212, 120))
    (tmp_path / "pose.yaml").write_text(pose_text(Mount("world", lens.root_from_optical), "true"))
    (tmp_path / "cameras.yaml").write_text(
        "floor: 0\ncameras: {front: {driver: d435, pose: pose.yaml, background: background.npz}}"
    )
    rig = Rig(lens, fixtures=[(CABINET["min"], CABINET["max"])])
    rows = [["time", *rig.robot.joint_names], [0, *START], [3, *GOAL]]
    (tmp_path / "plan.csv").write_text("\n".join(",".join(map(str, row)) for row in rows))
    words = [tmp_path / "cameras.yaml", "--robot", "ur10e", "--trajectory", tmp_path / "plan.csv"]
    status, text = command(capsys, *words[:3])
    assert (status, "--trajectory" in text) == (2, True)
    status, text = command(capsys, *words)
    assert (status, "nominal D435" in text) == (0, True)
    assert "30 frames a second, 0.066 s late, and the drives to lag 0.034 s" in text
    status, text = command(capsys, *words, "--set", "cameras.latency=0.29", "--set", "lead=0.01")
    assert (status, "0.29 s late, and the drives to lag 0.01 s" in text, "0.32 s old" in text) == (
        1,
        True,
        True,
    )
    assert command(capsys, *words, "--set", "payload=1,2")[0] == 2

    for stamp, q in enumerate(np.array([START, GOAL])):
        rig.t = stamp
        rig.pipeline.add_joint_state(stamp, q)
        rig.pipeline.learn_background(rig.render(q))
    rig.pipeline.backgrounds["one"].save(tmp_path / "background.npz")
    assert Background.camera_of(tmp_path / "background.npz").fx == lens.fx
    status, text = command(capsys, *words)
    assert (status, "hidden from front" in text) == (1, True)
    (tmp_path / "background.npz").write_text("not one")
    assert command(capsys, *words)[0] == 2


def test_a_cell_with_no_planned_motion_does_not_pass():
    for moves in ([], [{"hold": 1}], [{"tool": [0.7, 0.6, 0.45]}]):
        (failure,) = check(cameras=[FRONT], moves=moves).failures
        assert "no planned motion" in failure


def test_an_attachment_counts_against_boxes_and_unseen_space():
    pole = {"attachments": [{"radius": 0.02, "path": [{}, {"at": [0, 0, 0.35]}]}]}
    low = {"min": [0.6, 0.0, 0], "max": [1.0, 0.3, 0.25]}
    keys = {"cameras": [FRONT], "fixtures": [low]}
    assert check(**keys).failures == ()
    assert "takes attachments[0] into fixtures[0]" in check(**keys, vision=pole).failures[-1]
    boom = {"attachments": [{"radius": 0.02, "path": [{}, {"at": [-0.5, 0, 0]}]}]}
    keys = {"cameras": [FRONT], "fixtures": [CABINET], "moves": [{"to": [-0.3, *GOAL[1:]], "duration": 2}]}
    bare, fitted = check(**keys), check(**keys, vision=boom)
    assert bare.failures == () and "of unseen space" in fitted.failures[0]


def test_a_long_plan_is_judged_between_the_poses_that_are_filmed(monkeypatch):
    keys = {"fixtures": [CABINET], "cameras": [FRONT], "moves": [{"to": [2.2, *GOAL[1:]], "duration": 5}]}
    fine = check(**keys).coverage
    monkeypatch.setattr(coverage, "_MOST_POSES", 2)
    coarse = check(**keys).coverage
    assert len(coarse.t) == 2 and coarse.gaps.min() <= fine.gaps.min() < 0
