"""Hearing a sensor whatever its quality of service, and placing what it says by tf."""

import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np
from rclpy.callback_groups import CallbackGroup
from rclpy.exceptions import InvalidHandle
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.time import Time
from scipy.spatial.transform import Rotation

from sidestep_description import InputError
from sidestep_description.common import Array

_TF_PATIENCE = 0.1  # s that a moving camera's pose may come after its image
_MATCH = 0.25  # s between looks at what the publishers offer
_DISCOVERY = 2.0  # s in which a new subscriber may not have heard of every frame
_TF_QUEUE = 1000  # messages


class NeverRun(CallbackGroup):  # type: ignore[misc]
    """For a subscription that is read with `take`. Waking the executor for each message costs far more."""

    def can_execute(self, entity: Any) -> bool:
        return False


def take(subscription: Any) -> list[Any]:
    """All that has come, and has not been pushed out of the queue. Any thread may."""
    messages = []
    with suppress(InvalidHandle), subscription.handle:  # it may just have been destroyed
        for _ in range(subscription.qos_profile.depth):
            if (taken := subscription.handle.take_message(subscription.msg_type, False)) is None:
                break
            messages.append(taken[0])
    return messages


def arrival(node: Node, info: Any) -> float:
    """When a message reached this process, in s on the node's clock. `info` is what rclpy gives with it."""
    received = info["received_timestamp"]  # 0 if the middleware does not say
    waited = max(time.time_ns() - received, 0) if received else 0
    return float(node.get_clock().now().nanoseconds - waited) * 1e-9


class MatchedSubscription:
    """Asks for as much as every publisher offers. Best effort alone would lose most large images.

    A thread of its own calls `callback(message, info)`, as the executor takes a millisecond for each message.
    With no callback, ask for the `newest`.
    """

    def __init__(
        self, node: Node, kind: Any, topic: str, callback: Callable[[Any, Any], None] | None = None
    ) -> None:
        self._node, self._kind, self._topic, self._callback = node, kind, topic, callback
        self._offer: tuple[bool, bool] | None = None
        self._subscription: Any = None
        self._newest: Any = None
        self._open = True
        self._match()
        threading.Thread(target=self._listen, name=topic).start()

    def newest(self) -> Any:
        """The last message, or None before the first."""
        self._newest = [self._newest, *take(self._subscription)][-1]
        return self._newest

    def close(self) -> None:
        """It ends in a moment, as it also does with its node or the main thread."""
        self._open = False

    def _listen(self) -> None:
        context, due = self._node.context, time.monotonic() + _MATCH
        try:
            waiting = rclpy_implementation.WaitSet(1, 0, 0, 0, 0, 0, context.handle)
            while self._open and threading.main_thread().is_alive():
                if self._callback:
                    self._hear(waiting, self._callback)
                else:
                    time.sleep(_MATCH)
                if time.monotonic() >= due:
                    due = time.monotonic() + _MATCH
                    self._match()
            self._node.destroy_subscription(self._subscription)
        except InvalidHandle:  # the node has been destroyed
            pass
        except rclpy_implementation.RCLError:
            if context.ok():
                raise

    def _hear(self, waiting: Any, callback: Callable[[Any, Any], None]) -> None:
        with self._subscription.handle:
            waiting.clear_entities()
            waiting.add_subscription(self._subscription.handle)
            waiting.wait(round(_MATCH * 1e9))
            taken = self._subscription.handle.take_message(self._kind, False)
        if taken and self._open:
            callback(*taken)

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
        self._subscription = self._node.create_subscription(
            self._kind, self._topic, lambda _: None, qos, callback_group=NeverRun()
        )


@lru_cache(maxsize=16)  # most cameras stand still
def _rotation(*xyzw: float) -> Any:
    return Rotation.from_quat(xyzw).as_matrix()


class Frames:
    """Poses in the frame `root`. Ask from one thread. /tf is read only for a frame that needs it."""

    def __init__(self, node: Node, root: str) -> None:
        from tf2_msgs.msg import TFMessage
        from tf2_ros import Buffer  # late, as the rclpy wheels come without it

        self._root, self._buffer, self._discovered = root, Buffer(), time.monotonic() + _DISCOVERY
        latched = QoSProfile(depth=_TF_QUEUE, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self._fixed, self._moving = (
            node.create_subscription(TFMessage, topic, lambda _: None, qos, callback_group=NeverRun())
            for topic, qos in (("/tf_static", latched), ("/tf", _TF_QUEUE))
        )

    def root_from(self, header: Any) -> Array:
        """(4, 4): a header's frame at its stamp. Raises InputError."""
        frame, pose = header.frame_id.lstrip("/"), np.eye(4)
        if frame != self._root:
            found = self._look_up(frame, Time.from_msg(header.stamp))
            turn, shift = found.transform.rotation, found.transform.translation
            pose[:3, :3] = _rotation(turn.x, turn.y, turn.z, turn.w)
            pose[:3, 3] = shift.x, shift.y, shift.z
        return pose

    def _look_up(self, frame: str, stamp: Time) -> Any:
        from tf2_ros import ExtrapolationException, TransformException

        end = time.monotonic() + _TF_PATIENCE
        self._read_fixed()
        with suppress(TransformException):
            if stamp.nanoseconds:  # zero asks for the newest
                return self._buffer.lookup_transform_core(self._root, frame, stamp)
        while True:
            for transform in (one for message in take(self._moving) for one in message.transforms):
                self._buffer.set_transform(transform, "tf")
            try:
                return self._buffer.lookup_transform_core(self._root, frame, stamp)
            except TransformException as error:
                if time.monotonic() >= (
                    end if isinstance(error, ExtrapolationException) else self._discovered
                ):
                    raise InputError(f"tf cannot place '{frame}' in '{self._root}': {error}") from None
            time.sleep(0.005)
            self._read_fixed()

    def _read_fixed(self) -> None:
        for transform in (one for message in take(self._fixed) for one in message.transforms):
            self._buffer.set_transform_static(transform, "tf_static")
