"""From a real vision node, over DDS, to what the controller's sidecar is given."""

import time

import numpy as np
import pytest

pytest.importorskip("rclpy")

from sidestep_vision.ros.nodes_input import nodes_behind
from sidestep_vision.ros.obstacle_input import Needs, ObstacleInput
from sidestep_vision.settings import Settings
from vision.bus import Bus, image_of
from vision.rig import HOME, Rig, camera
from vision.test_space import CABINET, SMALL, read


class InRoot:
    """The cloud is in the root frame already, and the rclpy wheels have no tf."""

    def __init__(self, *_):
        pass

    def root_from(self, _):
        return np.eye(4)


def test_the_nodes_behind_a_cells_topics_are_found():
    topics = ["/vision/a/obstacle/image_raw", "/cell/vision/b/obstacle/points", "/other/obstacle/points"]
    assert nodes_behind(topics) == ["/vision/a", "/cell/vision/b"]


def test_a_remote_node_tells_of_space_once_asked_and_of_a_calibration_fault(monkeypatch):
    monkeypatch.setattr("sidestep_vision.ros.obstacle_input.Frames", InRoot)
    rig, corners = (
        Rig(camera((2.4, 0, 1.5), (0.7, 0, 0.5), size=SMALL), fixtures=[CABINET]),
        np.ravel(CABINET),
    )
    needs, given = [Needs(False, 1e3, 0.0, tuple(corners))], []
    source = ObstacleInput({}, ["eye/obstacle/points"], rig.robot.root, 1.7, Settings(), ["eye"], lambda n: n)
    with Bus(rig, floor=0.0, fixtures=corners.tolist()) as bus:
        source.start(bus.node, given.append, lambda: True, lambda: 0.0, lambda: needs[-1])

        def film(condition, true_q=HOME):
            bus.repeat(
                lambda: bus.send(image_of(rig.render(true_q).depth), HOME), lambda: condition(given[-1])
            )
            return given[-1]

        assert film(lambda news: news.seen_at > 0 and news.interval > 0).space is None
        before = time.time()
        news = film(lambda news: news.arrivals and news.stamp > before)
        assert news.stamp <= news.arrivals[0] < time.time()  # at the node, which has said when
        assert not bus.eye.count_subscribers(bus.eye.resolve_topic_name("~/sight"))
        needs.append(Needs(True, 1e3, 0.0, tuple(corners)))
        space = film(lambda news: news.space and news.space.to_unseen.any() and news.seen_at > 0).space
        assert read(space, "to_unseen", (0.85, 0.5, 0.5)) == 0
        assert read(space, "to_unseen", (0.85, -0.2, 0.5)) > 0.25
        assert space.describe((0.85, 0.5, 0.5)).endswith("hidden from eye")
        fault = film(lambda news: "calibration" in news.trouble, HOME + 0.3 * np.eye(6)[0])
        assert (fault.seen_at, len(fault.radii)) == (-np.inf, 0)
        assert "calibration" not in film(lambda news: news.seen_at > 0).trouble
