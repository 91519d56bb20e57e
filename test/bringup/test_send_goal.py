"""examples/send_goal.py, with ROS mocked."""

import runpy
import sys
from pathlib import Path
from unittest.mock import MagicMock

import pytest

MODULES = (
    *("rclpy", "rclpy.action", "rclpy.duration", "rclpy.signals", "rclpy.wait_for_message"),
    *("control_msgs.action", "control_msgs.msg", "trajectory_msgs.msg"),
)


@pytest.mark.parametrize("accepted", [True, False])
def test_ctrl_c_before_the_goal_is_answered_still_cancels_it(monkeypatch, accepted):
    ros = MagicMock()
    for name in MODULES:
        monkeypatch.setitem(sys.modules, name, ros)
    ros.utilities.remove_ros_args.return_value = ["send_goal.py"]
    ros.wait_for_message.return_value = True, MagicMock(**{"feedback.positions": [0.0]})
    sent = ros.ActionClient().send_goal_async()
    sent.done.side_effect, sent.result().accepted = [False, True], accepted
    ros.spin_once.side_effect = KeyboardInterrupt
    with pytest.raises((SystemExit, KeyboardInterrupt)) as ended:
        runpy.run_path(str(Path(__file__).parents[2] / "examples/send_goal.py"), run_name="__main__")
    assert (str(ended.value), sent.result().cancel_goal_async.called) == ("Cancelled", accepted)
