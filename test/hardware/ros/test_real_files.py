"""What cell.launch.py prepares for a real arm. Nothing here connects to one."""

import runpy
from pathlib import Path
from xml.etree.ElementTree import parse

import pytest
import yaml
from ament_index_python import get_package_share_path

from sidestep_bringup.ros.cell_files import write_cell_files
from sidestep_description import InputError
from sidestep_hardware import SCALING

pytestmark = pytest.mark.ros

DECLARED = runpy.run_path(str(get_package_share_path("sidestep") / "launch/cell.launch.py"))["ARGUMENTS"]
REAL = {name: default for name, (default, _) in DECLARED.items()} | {
    "hardware": "real",
    "address": "127.0.0.1",
}
ECHO = Path(__file__).parents[3] / "examples/drivers/echo.py"
# Only the signature of the maker's macro, so this shows what we pass to it and nothing about their driver.
MACRO = """<robot xmlns:xacro="http://www.ros.org/wiki/xacro">
<xacro:macro name="ur_ros2_control" params="name tf_prefix kinematics_parameters_file robot_ip script_filename
  input_recipe_filename output_recipe_filename ur_type use_mock_hardware headless_mode reverse_port
  script_sender_port reverse_ip script_command_port trajectory_port">
<ros2_control name="${name}"><hardware><param name="robot_ip">${robot_ip}</param>
<param name="kinematics">${kinematics_parameters_file}</param></hardware>
JOINTS<gpio name="${tf_prefix}speed_scaling"/></ros2_control></xacro:macro></robot>"""


def written(folder, **arguments):
    write_cell_files(folder, REAL | {name: str(value) for name, value in arguments.items()})
    controllers = yaml.safe_load((folder / "controllers.yaml").read_text())
    return parse(folder / "robot.urdf"), {
        name: entry["ros__parameters"] for name, entry in controllers.items()
    }


@pytest.fixture
def makers_packages(tmp_path, monkeypatch):
    names = ("shoulder_pan", "shoulder_lift", "elbow", "wrist_1", "wrist_2", "wrist_3")
    index = tmp_path / "share/ament_index/resource_index/packages"
    index.mkdir(parents=True)
    for package in ("ur_robot_driver", "ur_description", "ur_client_library"):
        (tmp_path / "share" / package / "urdf").mkdir(parents=True)
        (index / package).touch()
    joints = "".join(f'<joint name="${{tf_prefix}}{name}_joint"/>' for name in names)
    (tmp_path / "share/ur_robot_driver/urdf/ur.ros2_control.xacro").write_text(
        MACRO.replace("JOINTS", joints)
    )
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path), prepend=":")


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
    (tmp_path / "own.yaml").write_text(yaml.safe_dump({"kinematics": own}))
    urdf, controllers = written(tmp_path, tf_prefix="left_", kinematics_file=tmp_path / "own.yaml")
    assert urdf.find("joint[@name='left_elbow_joint']/origin").get("xyz").startswith("-0.6147")
    assert [param.text for param in urdf.findall("ros2_control/hardware/param")] == [
        "127.0.0.1",
        str(tmp_path / "own.yaml"),
    ]
    for name in ("d_apf", "joint_trajectory_controller"):
        assert controllers[name]["joints"][2] == "left_elbow_joint"
        assert controllers[name]["speed_scaling"] == {"state_interface": f"left_{SCALING}"}
    for name in ("io_and_status_controller", "speed_scaling_state_broadcaster"):
        assert controllers[name]["tf_prefix"] == "left_"
        assert controllers["controller_manager"][name]["type"].startswith("ur_controllers/")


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
        ({"driver": "rtde"}, "did you mean 'ur_rtde'"),
        ({"hardware": "mujoco", "scenario": "absent.yaml"}, "absent.yaml"),
    ],
)
def test_a_bad_argument_is_refused_before_anything_starts(tmp_path, given, message):
    with pytest.raises(InputError, match=message):
        written(tmp_path, **given)
    assert not list(tmp_path.iterdir())
