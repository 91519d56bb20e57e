import pytest

from description.arms import awkward_arm
from sidestep_bringup.commands.inspect import inspect
from sidestep_description import InputError


def test_it_shows_joints_limits_control_points_and_singularities(capsys):
    inspect("ur10e")
    shown = " ".join(capsys.readouterr().out.split())
    assert "elbow_joint revolute -3.142 to 3.142 rad 3.142 rad/s 150 Nm" in shown
    assert "forearm_link elbow_joint" in shown
    assert "wrist wrist_2_joint the fourth and sixth axes are parallel 0.0 deg" in shown


def test_it_says_what_it_assumed(tmp_path, capsys):
    (tmp_path / "arm.urdf").write_text(awkward_arm().urdf)
    inspect(str(tmp_path / "arm.urdf"))
    shown = capsys.readouterr().out
    for expected in ("unlimited", "0.400 m", "-0.5 * lift +0.2", "smallest singular value", "bars between"):
        assert expected in shown


def test_a_malformed_argument_is_refused():
    with pytest.raises(InputError, match="NAME:=VALUE"):
        inspect("supsi", arg=["a3"])
