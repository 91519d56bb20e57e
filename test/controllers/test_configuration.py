import gc
import math

import pytest

from sidestep_controllers.sidecar.arguments import remappings, set_for_every_node
from sidestep_controllers.sidecar.configuration import Configuration
from sidestep_controllers.sidecar.law_process import collect_briefly
from sidestep_controllers.sidecar.tolerances import resolve_tolerances
from sidestep_description import InputError

BASE = {
    "joints": ["a", "b"],
    "command_interfaces": ["position"],
    "state_interfaces": ["position", "velocity"],
}


def configure(given):
    return Configuration(BASE | given, {})


def test_the_ur_drivers_file_is_accepted():
    shipped = {
        "state_publish_rate": 100.0,
        "action_monitor_rate": 20,
        "allow_partial_joints_goal": False,
        "constraints.stopped_velocity_tolerance": 0.2,
        "constraints.goal_time": 0.0,
        "constraints.a.trajectory": 0.2,
        "constraints.a.goal": 0.1,
        "speed_scaling_interface_name": "left_speed_scaling/speed_scaling_factor",
    }
    configuration = configure(shipped)
    assert configuration.scaling_state == "left_speed_scaling/speed_scaling_factor"
    tolerances = resolve_tolerances(None, configuration)
    assert tolerances["path_tolerance"].tolist() == [0.2, 0] and tolerances["goal_speed_tolerance"][1] == 0.2
    assert not resolve_tolerances(None, configure({}))["goal_speed_tolerance"].any()


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"joints": []}, "joints is empty"),
        ({"joints": ["a", "a"]}, "no entry may be repeated"),
        ({"joints": "a"}, "must be a list of strings"),
        ({"command_interfaces": ["effort"]}, "the law d_apf gives no torques"),
        ({"command_interfaces": ["position", "effort"]}, "command_interfaces is .*; supported"),
        ({"law": "compliant"}, r"gives torques, so it must be \[effort\]"),
        ({"law": "compliant", "command_interfaces": ["effort"]}, "must be position, velocity and effort"),
        ({"interactive_marker": True}, "takes no tool goals"),
        ({"starts.up": [1.0]}, "give a position for each of the 2 joints"),
        ({"command_interfaces": ["velocity"], "state_interfaces": ["position"]}, "must have velocity"),
        ({"state_interfaces": ["velocity"]}, "state_interfaces is"),
        ({"command_joints": ["a"]}, "give 2 names or none"),
        ({"interpolation_method": "cubic"}, "only 'splines' or 'none'"),
        ({"position_topics": ["no topic"]}, "position_topics has 'no topic'"),
        ({"position_topics": ["~/jog"], "velocity_topics": ["~/jog"]}, "both have '~/jog'"),
        ({"gains.a.error_deadband": 0.1}, "gains.a.error_deadband is 0.1"),
        ({"constraints.c.goal": 0.1}, "parameter 'constraints.c.goal'"),
        ({"constraints.goal_time": math.nan}, "goal_time is nan"),
        ({"constraints.decelerate_on_cancel": True}, "constraints.a.max_deceleration_on_cancel is 0"),
        ({"speed_scaling.state_interface": "x/y", "speed_scaling_interface_name": "x/z"}, "differ"),
        ({"allow_partial_joints_goal": 1}, "must be true or false"),
        ({"law": "follower", "damping": 0.1}, "nor the law follower has a parameter 'damping'"),
        ({"law": "dapf"}, "did you mean 'd_apf'"),
    ],
)
def test_a_setting_is_refused_by_name(given, words):
    with pytest.raises(InputError, match=words):
        configure(given)


def test_a_law_may_not_take_a_settings_name(tmp_path):
    text = "from sidestep_controllers import *\nclass P(Parameters):\n    tool: int = 0\n"
    (tmp_path / "law.py").write_text(text + "def law(cycle, p, velocity): pass\n")
    with pytest.raises(InputError, match="declares 'tool'"):
        configure({"law": str(tmp_path / "law.py")})


def test_ros_spellings_of_nothing_and_unsetting():
    configuration = configure({"floor": 0.5, "fixtures": [0, 0, 0, 1, 1, 1], "kp": 3})
    for nothing in ("none", math.nan):
        changed = configuration.changed({"floor": nothing, "fixtures": "none", "kp": None}).law_parameters
        assert (changed.floor, changed.fixtures, changed.kp) == (None, [], configure({}).law_parameters.kp)


def test_a_minute_of_littering_leaves_the_collector_little_to_look_at():
    """30,000 cycles of a law that builds reference cycles, and also keeps a list from each."""
    gc.disable()
    gc.freeze()
    try:
        kept, most, frozen = [], 0, gc.get_freeze_count()
        for count in range(1, 30_001):
            litter = [[] for _ in range(10)]
            for item in litter:
                item.append(litter)
            kept.append([count])
            collect_briefly(count)
            most = max(most, len(gc.get_objects())) if count % 1000 == 9 else most
        assert most < 25_000 and gc.get_freeze_count() - frozen < 60_000  # of 360,000 made
    finally:
        gc.unfreeze()
        gc.enable()


def test_a_parameter_for_every_node_is_noted_but_not_refused(tmp_path):
    (tmp_path / "all.yaml").write_text("/**:\n  ros__parameters:\n    overruns: {manage: false}\narm: {}\n")
    arguments = ["--ros-args", "--params-file", str(tmp_path / "all.yaml"), "-p", "lock_memory:=true"]
    given = BASE | {"overruns.manage": False, "lock_memory": True, "gains.a.p": 1.0}
    (note,) = Configuration(given, {}, set_for_every_node(arguments)).notes
    assert note.endswith("gains.a.p, lock_memory, overruns.manage")


def test_the_sidecar_takes_the_controllers_remappings():
    rules = ["~/status:=/state", "arm:/tf:=tf", "other:a:=b", "__node:=x", "arm:__ns:=/x", "rostopic://a:=b"]
    taken = remappings([word for rule in rules for word in ("-r", rule)], "/cell/arm")
    assert taken[2::2] == ["/cell/arm/status:=/state", "/tf:=tf", "rostopic://a:=b"]
