import shutil

import cv2
import numpy as np
import pytest
import yaml
from playwright.sync_api import sync_playwright

from sidestep_bringup.commands.segment import segment
from sidestep_description import InputError
from vision.recorded import matrix, millimetres, write_pose
from vision.rig import HOME, Rig

POSES = {"007": HOME, "010": HOME + 0.4}


def record(folder, rig, ball):
    """A capture whose rows and columns are in reverse order, and whose frame names lost their zeros."""
    (folder / "depth").mkdir(parents=True)
    lens = rig.cameras[0]
    info = {"width": lens.width, "height": lens.height, "k": matrix(lens).ravel().tolist()}
    (folder / "camera_info.yaml").write_text(yaml.safe_dump(info))
    write_pose(folder / "camera_pose.yaml", rig.robot.root, lens.root_from_optical)
    lines = [",".join(["frame", "t", *rig.robot.joint_names[::-1]])]
    for name, q in reversed(POSES.items()):
        cv2.imwrite(str(folder / "depth" / f"{name}.png"), millimetres(rig.render(q, ball).depth))
        lines.append(",".join(map(str, [int(name), int(name) / 10, *q[::-1]])))
    (folder / "joints.csv").write_text("\r\n".join(lines), encoding="utf-8-sig")


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder, rig = tmp_path_factory.mktemp("original"), Rig(radii=[0.1])
    record(folder, rig, (1.2, 0.3, 0.9))
    record(folder / "background", rig, (9, 9, 9))
    return folder


@pytest.fixture
def capture(original, tmp_path):
    return shutil.copytree(original, tmp_path / "capture")


def counts(capture, name):
    segment(capture, "ur10e", capture.parent / "out")
    return np.bincount(cv2.imread(str(capture.parent / f"out/labels/{name}.png"), -1).ravel(), minlength=5)


def test_the_floor_is_scene_with_a_background_and_an_obstacle_without(capture):
    _, robot, scene, _, ball = counts(capture, "007")
    assert robot > 2000
    assert 400 < ball < 1200
    shutil.rmtree(capture / "background")
    assert counts(capture, "007")[4] > 0.98 * (scene + ball)


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("camera_info.yaml", b"424", b"640", "is 424×240, but camera_info.yaml says 640×240"),
        ("camera_pose.yaml", b"parent: ", b"parent: no_", "no link of"),
        ("camera_pose.yaml", b"xyzw", b"wxyz", "'xyzw' is missing"),
        ("background/camera_pose.yaml", b"1.5", b"1.6", "another camera size, lens or pose"),
        ("joints.csv", b"elbow", b"knee", "joint 'elbow_joint'"),
        ("joints.csv", b"\n7,", b"\n8,", "frame '8' has no image"),
        ("joints.csv", b",1.5,", b",86,", "give rad"),
        ("depth/010.png", b"IEND", b"", "damaged"),
    ],
)
def test_a_bad_capture_is_refused_and_leaves_no_labels(capture, file, old, new, message):
    (capture / file).write_bytes((capture / file).read_bytes().replace(old, new))
    with pytest.raises(InputError, match=message):
        counts(capture, "007")
    assert not list(capture.parent.glob("out/**/*.png"))


def test_the_report_slides_through_the_frames(capture):
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not on the PATH")
    counts(capture, "010")
    with sync_playwright() as playwright:
        page, errors = playwright.chromium.launch(executable_path=chromium).new_page(), []
        page.on("pageerror", lambda error: errors.append(error))
        page.goto((capture.parent / "out/report.html").as_uri(), timeout=60_000)
        first = page.get_attribute("#labels", "src")
        assert page.inner_text("#caption").startswith("Frame 007 at 0.00 s")
        page.fill("#frame", "1")
        assert page.inner_text("#caption").startswith("Frame 010 at 0.30 s")
        assert page.get_attribute("#labels", "src") != first
    assert not errors


def test_a_shorter_capture_leaves_no_labels_of_a_longer_one(capture):
    segment(capture, "ur10e", capture.parent / "out")
    (capture / "depth/007.png").unlink()
    (capture / "joints.csv").write_bytes(b"".join((capture / "joints.csv").read_bytes().splitlines(True)[:2]))
    segment(capture, "ur10e", capture.parent / "out")
    assert [path.name for path in (capture.parent / "out/labels").iterdir()] == ["010.png"]
