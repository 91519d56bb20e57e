"""What cell.launch.py prepares for a real arm. Nothing here connects to one."""

import runpy
import shutil
from pathlib import Path
from xml.etree.ElementTree import parse

import pytest
import yaml
from ament_index_python import get_package_share_path, get_packages_with_prefixes

from sidestep_bringup.ros.cell_files import write_cell_files
from sidestep_bringup.ros.ur_driver import limit_rate
from sidestep_controllers.sidecar.ur_arm import with_ur_defaults
from sidestep_description import InputError
from sidestep_hardware import SCALING

pytestmark = pytest.mark.ros

DECLARED = runpy.run_path(str(get_package_share_path("sidestep") / "launch/cell.launch.py"))["ARGUMENTS"]
REAL = {name: default for name, (default, _) in DECLARED.items()} | {
    "hardware": "real",
    "address": "127.0.0.1",
}
ECHO = Path(__file__).parents[3] / "examples/drivers/echo.py"


def written(folder, **arguments):
    write_cell_files(folder, REAL | {name: str(value) for name, value in arguments.items()})
    controllers = yaml.safe_load((folder / "controllers.yaml").read_text())
    return parse(folder / "robot.urdf"), {
        name: entry["ros__parameters"] for name, entry in controllers.items()
    }


def parameter(urdf, name):
    return urdf.findtext(f"ros2_control/hardware/param[@name='{name}']")


@pytest.fixture
def makers_packages():
    """Whichever release is installed. For another, put its prefix first in AMENT_PREFIX_PATH."""
    if "ur_robot_driver" not in get_packages_with_prefixes():
        pytest.skip("Universal Robots' driver is not installed")
    return get_package_share_path("ur_robot_driver")


def test_the_makers_driver_gets_the_prefix_the_scaling_and_the_calibration(tmp_path, makers_packages):
    links = {
        "shoulder": (0, 0, 0.1807, 0, 0, 0),
        "upper_arm": (0, 0, 0, 1.5708, 0, 0),
        "forearm": (-0.6147, 0, 0, 0, 0, 0),
        "wrist_1": (-0.57155, 0, 0.17415, 0, 0, 0),
        "wrist_2": (0, -0.11985, 0, 1.5708, 0, 0),
        "wrist_3": (0, 0.11655, 0, 1.5708, 3.1416, 3.1416),
    }
    own = {
        name: dict(zip(("x", "y", "z", "roll", "pitch", "yaw"), pose, strict=True))
        for name, pose in links.items()
    }
    (tmp_path / "own.yaml").write_text(yaml.safe_dump({"kinematics": own | {"hash": "calib_1"}}))
    urdf, controllers = written(tmp_path, tf_prefix="left_", kinematics_file=tmp_path / "own.yaml")
    assert urdf.find("joint[@name='left_elbow_joint']/origin").get("xyz").startswith("-0.6147")
    assert (parameter(urdf, "robot_ip"), parameter(urdf, "kinematics/hash")) == ("127.0.0.1", "calib_1")
    for name in ("d_apf", "joint_trajectory_controller"):
        assert controllers[name]["joints"][2] == "left_elbow_joint"
        assert controllers[name]["speed_scaling"] == {"state_interface": f"left_{SCALING}"}
    for name in ("io_and_status_controller", "speed_scaling_state_broadcaster"):
        assert controllers[name]["tf_prefix"] == "left_"
        assert controllers["controller_manager"][name]["type"].startswith("ur_controllers/")


def test_a_macro_that_demands_the_type_gets_it(tmp_path, makers_packages, monkeypatch):
    """The installed macro, with the change that the maker has made since release 3.8.0."""
    macro = (
        shutil.copytree(makers_packages, tmp_path / "share/ur_robot_driver") / "urdf/ur.ros2_control.xacro"
    )
    if "ur_type" not in (text := macro.read_text()):
        text = text.replace('params="', 'params="ur_type ', 1)
        macro.write_text(text.replace("</hardware>", '<param name="ur_type">${ur_type}</param></hardware>'))
    (tmp_path / "share/ament_index/resource_index/packages").mkdir(parents=True)
    (tmp_path / "share/ament_index/resource_index/packages/ur_robot_driver").touch()
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path), prepend=":")
    assert parameter(written(tmp_path, driver_settings="ur_type:=ur16e")[0], "ur_type") == "ur16e"


@pytest.mark.parametrize("driver", ["ur_robot_driver", "ur_rtde"])
@pytest.mark.parametrize("kind", ["ur10", "ur10e"])
def test_the_rate_is_the_makers(tmp_path, makers_packages, driver, kind):
    theirs = yaml.safe_load((makers_packages / f"config/{kind}_update_rate.yaml").read_text())
    controllers = written(tmp_path, driver=driver, driver_settings=f"ur_type:={kind}")[1]
    ours = controllers["controller_manager"]
    assert ours["update_rate"] == theirs["controller_manager"]["ros__parameters"]["update_rate"]
    assert controllers["joint_state_broadcaster"]["update_rate"] == min(ours["update_rate"], 125)


@pytest.mark.parametrize(("kind", "rate"), [("ur10", 125), ("ur10e", 250)])
def test_a_users_broadcaster_is_no_quicker_than_the_arm(kind, rate):
    rates = {"controller_manager": 500, "joint_state_broadcaster": 250}
    controllers = {name: {"ros__parameters": {"update_rate": given}} for name, given in rates.items()}
    limit_rate(controllers, kind)
    assert controllers["joint_state_broadcaster"]["ros__parameters"]["update_rate"] == rate


@pytest.mark.parametrize("driver", ["ur_robot_driver", "ur_rtde"])
def test_a_real_ur_sets_defaults_and_refuses_torques(tmp_path, makers_packages, driver):
    given = written(tmp_path, driver=driver, tf_prefix="left_")[1]["d_apf"]
    urdf = (tmp_path / "robot.urdf").read_text()
    added = {"lead": 0.034, "max_acceleration": [5.0], "safety_mode_interface": "left_gpio/safety_mode"}
    assert with_ur_defaults(given, urdf) == given | added
    assert with_ur_defaults(given | {"lead": 0.0}, urdf)["lead"] == 0.0
    assert with_ur_defaults({"joints": ["rail"]}, urdf) == {"joints": ["rail"]}
    with pytest.raises(InputError, match="currents as effort"):
        with_ur_defaults(given | {"command_interfaces": ["effort"]}, urdf)


def test_the_makers_mock_is_no_real_arm(tmp_path, makers_packages):
    given = written(tmp_path, driver_settings="use_mock_hardware:=true")[1]["d_apf"]
    assert with_ur_defaults(given, (tmp_path / "robot.urdf").read_text()) == given


def test_the_law_can_take_the_name_that_moveit_looks_for_and_has_a_type_that_rqt_lists(tmp_path):
    moveit = yaml.safe_load(
        (get_package_share_path("sidestep") / "config/moveit_controllers.yaml").read_text()
    )
    (name,) = (simple := moveit["moveit_simple_controller_manager"])["controller_names"]
    controllers = written(tmp_path, hardware="mock", controller_name=name, shield="true")[1]
    assert "d_apf" not in controllers and "d_apf" not in controllers["controller_manager"]
    assert (controllers[name]["law"], controllers[name]["shield"]) == ("d_apf", True)
    assert controllers[name]["joints"] == simple[name]["joints"]
    assert controllers["controller_manager"][name] == {"type": "sidestep/JointTrajectoryController"}


def test_an_arm_with_more_than_a_urs_joints_gets_them_all_unless_the_file_is_the_users(tmp_path):
    _, controllers = written(tmp_path, robot="kr150_ur10e", hardware="mock", address="")
    for name in ("task_priority", "d_apf", "joint_trajectory_controller"):
        assert len(controllers[name]["joints"]) == 12
        assert controllers[name]["constraints"]["joint_a1"] == {"trajectory": 0.2, "goal": 0.01}
    (tmp_path / "own.yaml").write_text(Path(REAL["controllers"]).read_text())
    own = {"robot": "kr150_ur10e", "hardware": "mock", "address": "", "controllers": tmp_path / "own.yaml"}
    assert len(written(tmp_path, **own)[1]["d_apf"]["joints"]) == 6


@pytest.mark.parametrize("driver", ["ur_robot_driver", "ur_rtde"])
def test_a_real_arm_with_an_obstacle_input_has_the_shield_unless_told_otherwise(
    tmp_path, makers_packages, driver
):
    def shields(**given):
        controllers = written(tmp_path, driver=driver, controllers=tmp_path / "own.yaml", **given)[1]
        return [
            controllers[name].get("shield") for name in ("d_apf", "barrier", "joint_trajectory_controller")
        ]

    own = yaml.safe_load(Path(REAL["controllers"]).read_text())
    own["barrier"]["ros__parameters"]["shield"] = False
    (tmp_path / "own.yaml").write_text(yaml.safe_dump(own))
    assert shields() == [None, False, None]
    assert shields(cloud_topics="points") == [True, False, None]
    assert shields(cloud_topics="points", shield="false") == [False, False, None]
    assert shields(shield="true") == [True, True, None]


def test_a_simulated_arm_has_the_shield_only_if_asked_and_its_scenarios_attachments(tmp_path):
    (tmp_path / "cell.yaml").write_text(
        "robot: ur10e\nstart: [0, -1, 1, 0, 0, 0]\nvision: {attachments: [{radius: 0.1}]}"
    )
    given = {"hardware": "mujoco", "scenario": tmp_path / "cell.yaml"}
    assert "shield" not in written(tmp_path, cloud_topics="points", **given)[1]["d_apf"]
    controllers = written(tmp_path, shield="true", **given)[1]
    assert controllers["d_apf"]["shield"] and "shield" not in controllers["compliant"]
    assert yaml.safe_load(controllers["d_apf"]["obstacles"]["attachments"]) == [{"radius": 0.1}]


def test_the_makers_driver_refuses_another_arms_joints(tmp_path, makers_packages):
    with pytest.raises(InputError, match=r"wants the joints joint_1, .* offers shoulder_pan_joint"):
        written(tmp_path, robot="supsi", driver="ur_robot_driver")


@pytest.mark.parametrize(("given", "driver"), [({}, "keba"), ({"driver": ECHO, "address": ""}, str(ECHO))])
def test_an_arm_without_speed_scaling_keeps_the_topic(tmp_path, given, driver):
    urdf, controllers = written(tmp_path, robot="supsi", **given)
    assert urdf.findtext("ros2_control/hardware/param[@name='driver']") == driver
    assert "speed_scaling" not in controllers["d_apf"]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"address": ""}, "needs the arm's address:=, which has no default"),
        ({"address": "", "driver": "ur_rtde"}, "no default"),
        ({"address": "", "robot": "supsi"}, "no default"),
        ({"driver": "keba", "driver_settings": "byte_order:=middle"}, "should be 'little' or 'big'"),
        ({"driver": "keba", "driver_settings": "byte_order=big"}, "write it as 'name:=value"),
        ({"hardware": "mujoco", "use_sim_time": "true"}, "wall clock"),
        ({"hardware": "mock", "shield": "on"}, "give true or false"),
        ({"hardware": "mujoco", "shield": "true", "law": "compliant"}, "which compliant is not"),
        ({"hardware": "mock", "controller_name": "barrier"}, "that the controllers file does not have"),
        ({"hardware": "mock", "controller_name": "my arm"}, "give a ROS name"),
        ({"driver": "rtde"}, "did you mean 'ur_rtde'"),
        ({"hardware": "mujoco", "scenario": "absent.yaml"}, "absent.yaml"),
    ],
)
def test_a_bad_argument_is_refused_before_anything_starts(tmp_path, given, message):
    with pytest.raises(InputError, match=message):
        written(tmp_path, **given)
    assert not list(tmp_path.iterdir())
