from pathlib import Path

import pytest

from sidestep_bringup.ros.cameras import load_cameras, nodes, watch_with
from sidestep_description import InputError, load_robot
from sidestep_vision.options import Options

CONFIG = Path(__file__).parents[2] / "bringup/config"
FILE = """
floor: 0
fixtures: [{min: [1, 0, 0], max: [2, 1, 1]}]
vision: {shadow: 0.4, zones: [{min: [0, 0, 0], max: [1, 1, 1]}]}
cameras:
  left: {depth_topic: left/depth/image_raw/compressedDepth, pose: pose.yaml, background: left.npz}
  right: {driver: d435, serial: "012", remote: true}
"""


@pytest.fixture
def path(tmp_path):
    (tmp_path / "pose.yaml").write_text("{parent: base_link, xyz: [1, 1, 1], xyzw: [0, 0, 0, 1]}")
    (tmp_path / "cameras.yaml").write_text(FILE)
    return tmp_path / "cameras.yaml"


def test_the_file_becomes_nodes_and_controller_parameters(path, monkeypatch):
    monkeypatch.setattr("sidestep_bringup.ros.cameras.find_file", lambda uri, _: CONFIG / Path(uri).name)
    cell, controller = load_cameras(path, load_robot("ur10e")), {"floor": -0.1}
    watch_with(cell, controller)
    topics = {
        "depth_topics": ["/vision/left/obstacle/image_raw"],
        "cloud_topics": ["/vision/right/obstacle/points"],
    }
    assert controller == {
        "floor": -0.1,
        "fixtures": [1, 0, 0, 2, 1, 1],
        "obstacles": topics | {"shadow": 0.4},
    }
    assert cell.local == ["left"]
    (left,) = nodes(cell, "left")
    options = Options(**left["parameters"][0] | {"zones": ()})
    assert (options.compressed, options.info_topic) == (True, "/left/depth/camera_info")
    assert (options.camera_pose, options.floor) == (str(path.with_name("pose.yaml")), 0)
    vision, driver = nodes(cell, "right")
    assert vision["parameters"][0]["depth_topic"] == "/right/depth/image_rect_raw"
    assert Path(driver["parameters"][0]).is_file()
    assert driver["parameters"][1] == {"camera_name": "right", "serial_no": "_012"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{parent: base_link, xyz: [1200, 0, 900], xyzw: [0, 0, 0, 1]}", "1500 m .* give metres"),
        ("", "is empty"),
    ],
)
def test_a_pose_in_millimetres_or_an_empty_one_is_refused(path, text, message):
    path.with_name("pose.yaml").write_text(text)
    with pytest.raises(InputError, match=message):
        load_cameras(path, load_robot("ur10e"))


def test_the_shipped_example_loads():
    assert load_cameras(CONFIG / "cameras.yaml").local == ["left", "right"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("pose:", "pos:", "did you mean 'pose'"),
        ("pose.yaml", "lost.yaml", "lost.yaml"),
        ('"012"', "12", "must be in quotes"),
        ("right:", "2nd camera:", "must be a letter"),
        ("driver: d435, ", "", "give 'driver: d435', or the 'depth_topic'"),
        ("shadow: 0.4", "attachments: [{link: flang, radius: 0.1}]", "'flang', no link"),
        ("floor: 0", "version: 2", "version 2"),
    ],
)
def test_a_bad_file_is_refused(path, old, new, message):
    path.write_text(FILE.replace(old, new))
    with pytest.raises(InputError, match=message):
        load_cameras(path, load_robot("ur10e"))
