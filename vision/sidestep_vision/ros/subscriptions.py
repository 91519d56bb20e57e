"""Hearing a sensor whatever its quality of service, and placing what it says by tf."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.time import Time
from scipy.spatial.transform import Rotation

from sidestep_description import InputError
from sidestep_description.common import Array

_TF_PATIENCE = 0.1  # s that a moving camera's pose may come after its image


class MatchedSubscription:
    """Asks for as much as every publisher offers. Best effort alone would lose most large images."""

    def __init__(self, node: Node, kind: Any, topic: str, callback: Callable[[Any], None]) -> None:
        self._node, self._kind, self._topic, self._callback = node, kind, topic, callback
        self._offer: tuple[bool, bool] | None = None
        self._subscription: Any = None
        self._match()
        node.create_timer(0.25, self._match)

    def _match(self) -> None:
        publishers = self._node.get_publishers_info_by_topic(self._node.resolve_topic_name(self._topic))
        offers = [publisher.qos_profile for publisher in publishers]
        reliable = bool(offers) and all(qos.reliability == ReliabilityPolicy.RELIABLE for qos in offers)
        latched = reliable and all(qos.durability == DurabilityPolicy.TRANSIENT_LOCAL for qos in offers)
        if (reliable, latched) == self._offer:
            return
        if self._subscription:
            self._node.destroy_subscription(self._subscription)
        qos = QoSProfile(
            depth=1,
            reliability=ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT,
            durability=DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE,
        )
        self._offer = reliable, latched
        self._subscription = self._node.create_subscription(self._kind, self._topic, self._callback, qos)


class Frames:
    """Poses in the frame `root`. Ask from another thread than the one that spins the node."""

    def __init__(self, node: Node, root: str) -> None:
        from tf2_ros import Buffer, TransformListener  # late, as the rclpy wheels come without it

        self._root, self._buffer = root, Buffer()
        self._listener = TransformListener(self._buffer, node)

    def root_from(self, header: Any) -> Array:
        """(4, 4): a header's frame at its stamp. Raises InputError."""
        from tf2_ros import ExtrapolationException, TransformException

        frame, end = header.frame_id.lstrip("/"), time.monotonic() + _TF_PATIENCE
        pose = np.eye(4)
        while frame != self._root:
            try:
                found = self._buffer.lookup_transform_core(self._root, frame, Time.from_msg(header.stamp))
            except TransformException as error:
                if isinstance(error, ExtrapolationException) and time.monotonic() < end:
                    time.sleep(0.005)
                    continue
                raise InputError(f"tf cannot place '{frame}' in '{self._root}': {error}") from None
            turn, shift = found.transform.rotation, found.transform.translation
            pose[:3, :3] = Rotation.from_quat([turn.x, turn.y, turn.z, turn.w]).as_matrix()
            pose[:3, 3] = shift.x, shift.y, shift.z
            break
        return pose
