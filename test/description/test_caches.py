"""A cache that is warm but read-only, as in a container's image."""

import os
import subprocess
import sys
from pathlib import Path
from uuid import uuid4
from xml.etree.ElementTree import SubElement, fromstring, tostring

import pytest

from sidestep_description import load_robot
from sidestep_description.caching import watching
from sidestep_description.common import cache_folder, write_whole
from sidestep_description.loading import robot_from_urdf

KERNEL = """
from sidestep_description.jit import compiled

@compiled
def double(x):
    return 2 * x
"""
# Permissions do not bind root, so the folder's are played.
USE = """
import os, sys
from pathlib import Path
access = os.access
if sys.argv[1] == "read-only":
    os.access = lambda path, mode: not Path(path).is_relative_to(Path.cwd()) and access(path, mode)
from kernel import double
from sidestep_description.caching import watching
made = []
with watching(made.append):
    print(double(2), double(0.5) if sys.argv[1] == "read-only" else 1.0, sum(map(bool, made)))
"""


def contents(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file() and file.suffix != ".pyc"}


@pytest.fixture
def read_only(tmp_path, monkeypatch):
    (image := tmp_path / "image").mkdir()
    (tmp_path / "tmp").mkdir()
    monkeypatch.setenv("SIDESTEP_CACHE", str(image))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "tmp"))
    write_whole(cache_folder("laws") / "old", b"warm")
    access = os.access
    monkeypatch.setattr(
        os, "access", lambda path, mode: not Path(path).is_relative_to(image) and access(path, mode)
    )
    return image


def test_it_is_read_and_what_it_lacks_is_kept_elsewhere(read_only, caplog):
    before, folder = contents(read_only), cache_folder("laws")
    assert (folder / "old").read_bytes() == b"warm" and "is read-only" in caplog.text
    for name in ("old", "new"):
        write_whole(folder / name, b"later")
    assert (cache_folder("laws") / "new").read_bytes() == b"later" and contents(read_only) == before


def test_a_stand_in_that_others_can_write_to_is_not_used(read_only, tmp_path):
    (shared := tmp_path / "tmp" / f"sidestep-{os.getuid()}").mkdir()
    shared.chmod(0o777)
    assert not cache_folder("laws").is_relative_to(shared)
    assert (cache_folder("laws") / "old").read_bytes() == b"warm"


def test_numbas_kernels_are_read_from_it_too(tmp_path):
    (image := tmp_path / "image").mkdir()
    (tmp_path / "tmp").mkdir()
    (image / "kernel.py").write_text(KERNEL)
    environment = os.environ | {"SIDESTEP_CACHE": str(image / "cache"), "TMPDIR": str(tmp_path / "tmp")}

    def use(how):
        return subprocess.check_output(
            [sys.executable, "-c", USE, how], cwd=image, env=environment, text=True
        )

    assert use("writable").split() == ["4", "1.0", "1"]
    before = contents(image)
    assert use("read-only").split() == ["4", "1.0", "1"]  # only the new signature
    assert contents(image) == before


def test_a_launchs_hardware_does_not_make_the_arm_be_fitted_anew():
    robot, made = load_robot("ur10e"), []
    urdf = fromstring(robot.urdf)
    SubElement(SubElement(urdf, "ros2_control", name="arm", type="system"), "hardware").text = str(uuid4())
    with watching(made.append):
        launched = robot_from_urdf(tostring(urdf, encoding="unicode"), joints=robot.joint_names)
    assert not made and (launched.control_points.radii == robot.control_points.radii).all()
