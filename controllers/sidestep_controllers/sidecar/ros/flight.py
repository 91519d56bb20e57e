"""The service that saves a flight record."""

from typing import Any

from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.node import Node
from rclpy.task import Future
from std_srvs.srv import Trigger

from sidestep_controllers.sidecar.flight.recorder import FlightRecorder


def offer_saving(node: Node, name: str, recorder: FlightRecorder) -> None:
    """It answers with the file's path once that is written, and the executor goes on meanwhile."""

    async def save(_: Any, response: Any) -> Any:
        saving, written = recorder.save(), Future(executor=node.executor)

        def wake(_: object) -> None:
            written.set_result(None)
            node.executor.wake()

        saving.add_done_callback(wake)
        await written
        error = saving.exception()
        response.success, response.message = error is None, str(error or saving.result())
        return response

    group = MutuallyExclusiveCallbackGroup()  # in the node's own, it would hold up the others
    node.create_service(Trigger, f"{name}/save_flight_record", save, callback_group=group)
