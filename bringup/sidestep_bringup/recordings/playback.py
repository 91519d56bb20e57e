"""A recording's obstacles, played into a simulated cell.

The vision takes the recorded arm out of each image with the recorded joints. What is left is what the
simulated arm must avoid, wherever that arm goes.
"""

import logging
import math
from collections import deque
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sidestep_bringup.recordings.camera_files import read_pose
from sidestep_bringup.recordings.files import read_background, read_recording
from sidestep_bringup.recordings.gaps import Gauge
from sidestep_bringup.recordings.recording import Choices, Recording
from sidestep_bringup.scenario import RecordingFile, Scenario
from sidestep_description.common import Array, InputError, Obstacles
from sidestep_description.model import Robot
from sidestep_hardware.driver import JointState
from sidestep_vision.pipeline import Pipeline

_GAUGE_PERIOD = 0.01  # s
_REST_PERIOD = 0.03  # s between repeats of the last obstacles


class Playback:
    """Time 0 is the recording's first image, or its `start`. Images are read as the run needs them."""

    def __init__(self, source: RecordingFile, scenario: Scenario, robot: Robot) -> None:
        mount = read_pose(source.camera_pose, robot) if source.camera_pose else None
        choices = Choices(
            source.prefix,
            source.topic,
            source.info_topic,
            source.joints_topic,
            mount,
            False,
            source.depth_scale,
            source.rectified,
        )
        self._recording = read_recording(source.file, robot, choices)
        if source.start > self._recording.duration:
            raise InputError(
                f"recording.start is {source.start:g} s, but {source.file} lasts "
                f"{self._recording.duration:g} s"
            )
        self.duration = min(source.end or math.inf, self._recording.duration) - source.start
        self._source, self._gauge = source, Gauge(robot)
        fixtures = [(box.min, box.max) for box in scenario.fixtures]
        names, settings = [self._recording.camera.name], scenario.vision
        self._pipeline = Pipeline(robot, names, floor=scenario.floor, fixtures=fixtures, settings=settings)
        if empty := read_background(self._recording, source.background, choices):
            self._learn(empty)
        self._sights = self._watch()
        first, self._next = next(self._sights, None), next(self._sights, None)
        if first is None:
            raise InputError(f"recording: {source.file} has no image between 'start' and 'end'")
        self._present = first[1]  # what is in the cell now, which the law learns `latency` later
        self._on_their_way = deque([(-math.inf, self._present)])  # but it knows the first at once
        self._told = self._gauged = -math.inf
        self._gap = np.array([math.inf])

    def _learn(self, empty: Recording) -> None:
        """The empty cell is shown to the vision before time 0, a frame each second."""
        for index, (shot, frame) in enumerate(empty.frames()):
            self._pipeline.add_joint_state(index - empty.count, shot.q, shot.others)
            self._pipeline.learn_background(replace(frame, stamp=index - empty.count))

    def _watch(self) -> Iterator[tuple[float, Obstacles]]:
        """The time of each image in the run, and the obstacles after it."""
        first = None
        for shot in self._recording.shots():
            first = shot.t if first is None else first
            t = shot.t - first - self._source.start
            if t > (self._source.end or math.inf) - self._source.start:
                break
            if t >= 0:
                self._pipeline.add_joint_state(t, shot.q, shot.others)
                self._pipeline.add_frame(replace(shot.frame(), stamp=t))
                yield t, self._pipeline.obstacles()
        for note in self._recording.notes:
            logging.getLogger(__name__).warning(note)

    def sense(self, _: object, state: JointState) -> Obstacles | None:
        """The obstacles, when there is news of them. After the last image they rest where they were."""
        now, news = state.stamp, None
        while self._next and self._next[0] <= now:
            t, self._present = self._next
            self._on_their_way.append((t + self._source.latency, self._present))
            self._next = next(self._sights, None)
        while self._on_their_way and self._on_their_way[0][0] <= now:
            news = self._on_their_way.popleft()[1]
        if not (news or self._next or self._on_their_way) and now - self._told >= _REST_PERIOD:
            last = self._present
            stale = last.trouble or last.seen_at < last.stamp
            news = replace(
                last, stamp=now, velocities=0 * last.velocities, seen_at=last.seen_at if stale else now
            )
        self._told = now if news else self._told
        return news

    def clearance(self, state: JointState) -> Array:
        """(1,): the gap from the simulated arm's shapes to the surfaces that the camera saw."""
        if state.stamp - self._gauged >= _GAUGE_PERIOD:
            self._gauged, self._gap = state.stamp, np.array([self._gauge.gap(state.position, self._present)])
        return self._gap
