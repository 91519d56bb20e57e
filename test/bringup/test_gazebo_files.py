"""What is written for Gazebo. Whether Gazebo runs it is for `make test-gazebo` to say."""

from pathlib import Path
from xml.etree.ElementTree import fromstring

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from sidestep_bringup.gazebo.arm import gazebo_arm
from sidestep_bringup.gazebo.world import WORLDS, GazeboWorld, timing
from sidestep_bringup.ros.gazebo import write_gazebo_files
from sidestep_bringup.ros.loopback import keep_to_loopback
from sidestep_bringup.run.sensing import build_world
from sidestep_bringup.run.simulator import simulate
from sidestep_bringup.scenario.file import Scenario, load_scenario
from sidestep_description import InputError, load_robot
from sidestep_description.loading import robot_from_urdf
from sidestep_description.model.urdf import parse_urdf


@pytest.mark.parametrize(
    ("rate", "step", "expected"),
    [
        (500, None, (0.002, 0.002, 1)),
        (125, None, (0.002, 0.008, 1)),
        (400, None, (0.00125, 0.0025, 1)),
        (1000, None, (0.001, 0.001, 1)),
        (500, 0.003, (0.003, 0.003, 2 / 3)),
        (100, 0.003, (0.003, 0.012, 5 / 6)),
    ],
)
def test_the_step_divides_the_period_or_else_the_gain_allows_for_it(rate, step, expected):
    found = timing(rate, step)
    assert (found.step, found.cycle, found.gain) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("old", "new", "rate", "message"),
    [
        ("</sdf>", "", 500, "not well-formed"),
        ("systems::Sensors", "systems::Other", 500, "Sensors system"),
        ('"ignored"/>', '"ignored"><max_step_size>0,002</max_step_size></physics>', 500, "is '0,002'"),
        ("", "", 0, "update_rate is 0"),
    ],
)
def test_a_bad_world_is_refused(tmp_path, old, new, rate, message):
    (tmp_path / "own.sdf").write_text((WORLDS / "cell.sdf").read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        GazeboWorld(tmp_path / "own.sdf", rate)


def test_an_arm_drawn_only_for_planning_is_bolted_down_weighed_driven_and_seen():
    shape = '<collision><geometry><box size="0.1 0.1 0.1"/></geometry></collision>'
    lost = '<visual><geometry><mesh filename="package://nowhere/a.dae"/></geometry></visual>'
    joints = [
        f'<joint name="{name}" type="continuous"><parent link="{parent}"/><child link="{child}"/></joint>'
        for name, parent, child in (("driven", "world", "arm"), ("idle", "arm", "finger"))
    ]
    links = f'<link name="world">{shape}</link><link name="arm">{shape}{lost}</link><link name="finger"/>'
    own = '<gazebo><plugin filename="gz_ros2_control-system" name="theirs"/></gazebo>'
    text = f'<robot name="bare">{links}{"".join(joints)}{own}</robot>'
    fitted = gazebo_arm(robot_from_urdf(text, joints=["driven"]), text, Path("/c.yaml"), 1.0)
    urdf, tree = parse_urdf(fitted), fromstring(fitted)
    assert [(joint.parent, joint.kind) for joint in urdf.paths["finger"]] == [
        ("world", "fixed"),
        ("world_base", "continuous"),
        ("arm", "fixed"),
    ]
    assert min(urdf.links["arm"].mass, urdf.joints["driven"].effort, urdf.joints["driven"].velocity) > 0
    assert [shape.tag for shape in tree.findall("link/visual/geometry/*")] == ["box", "box"]
    assert [plugin.findtext("parameters") for plugin in tree.iter("plugin")] == ["/c.yaml"]


@pytest.mark.parametrize(("name", "cameras"), [("ur10e", 1), ("supsi", 2)])
def test_each_battery_cell_is_a_scenario_whose_job_keeps_off_the_table(name, cameras):
    scenario = load_scenario(WORLDS / f"{name}.yaml")
    assert (scenario.robot, len(scenario.cameras)) == (name, cameras)
    run = simulate(scenario.model_copy(update={"sensing": "ideal"}))
    assert run.summary.completed and np.abs(run.position - run.reference).max() < 0.003


def test_with_no_cameras_the_controllers_are_told_of_the_balls_and_of_the_cell(tmp_path):
    ideal = (WORLDS / "ur10e.yaml").read_text() + "sensing: ideal\n"
    (tmp_path / "ideal.yaml").write_text(ideal)
    manager, own, robot = (
        {"update_rate": 500, "arm": {"type": "sidestep/Controller"}},
        {},
        load_robot("ur10e"),
    )
    controllers = {"controller_manager": {"ros__parameters": manager}, "arm": {"ros__parameters": own}}
    arguments = {
        "scenario": str(tmp_path / "ideal.yaml"),
        "world": "",
        "render_engine": "ogre2",
        "real_time_factor": "1",
    }
    write_gazebo_files(tmp_path, robot, robot.urdf, controllers, arguments)
    assert (own["obstacles"], own["floor"]) == ({"cloud_topics": ["/simulation/points"]}, -0.75)
    assert manager["use_sim_time"] and "rgbd_camera" not in (tmp_path / "world.sdf").read_text()


def test_a_persons_capsules_lie_between_the_keypoints_and_a_camera_at_its_true_pose(tmp_path):
    camera = {"at": [2, 2, 2], "look_at": [0, 0, 0], "pose_error": {"xyz": [0, 0.03, 0]}}
    world = build_world(Scenario(robot="ur10e", start="home", people=[{"at": [2, 1]}], cameras=[camera]))
    sdf = fromstring(GazeboWorld(WORLDS / "cell.sdf", 500).filled(world, tmp_path, "ogre2", 1))
    for name, ends in zip(world.model_names, world.capsules(0)[0], strict=True):
        model = sdf.find(f"world/model[@name='{name}']")
        pose, length = np.array(model.findtext("pose").split(), float), float(model.findtext(".//length"))
        found = pose[:3] + Rotation.from_quat(pose[3:]).apply([(0, 0, -length / 2), (0, 0, length / 2)])
        assert min(np.abs(found - ends).max(), np.abs(found[::-1] - ends).max()) < 1e-3
    assert sdf.findtext("world/model[@name='camera_1']/pose").startswith("2.0 2.03 2.0")


def test_a_run_of_its_own_forgets_the_user_s_remote_peers(monkeypatch):
    given = {"ROS_DISCOVERY_SERVER": "127.0.0.2", "ROS_STATIC_PEERS": "127.0.0.2", "HOME": "/home"}
    monkeypatch.setattr("os.environ", given)
    keep_to_loopback()
    assert "127.0.0.2" not in given.values() and given["HOME"] == "/home"
    assert (given["ROS_AUTOMATIC_DISCOVERY_RANGE"], given["GZ_IP"]) == ("LOCALHOST", "127.0.0.1")
