"""Parameters as the C++ node sends and declares them."""

import array
import math
from collections.abc import Iterator
from typing import Any

from rcl_interfaces.msg import Parameter, ParameterDescriptor, ParameterEvent, ParameterType, ParameterValue
from rclpy.parameter import Parameter as Value
from rclpy.parameter import parameter_value_to_python
from rclpy.serialization import deserialize_message, serialize_message

from sidestep_controllers.interface.declaration import unit_and_bounds
from sidestep_controllers.sidecar.configuration import Configuration


def read_parameters(serialized: bytes) -> tuple[dict[str, Any], dict[str, Any]]:
    """What the user has set, and the changes asked for, in which None unsets."""
    event = deserialize_message(serialized, ParameterEvent)
    given = {name: value for name, value in map(_read, event.new_parameters) if value is not None}
    return given, dict(map(_read, event.changed_parameters))


def _read(parameter: Parameter) -> tuple[str, Any]:
    value = parameter_value_to_python(parameter.value)
    return parameter.name, list(value) if isinstance(value, array.array) else value


def declarations(configuration: Configuration) -> Iterator[bytes]:
    """For each parameter, a Parameter with its value and then a ParameterDescriptor."""
    for name, setting in configuration.settings.items():
        value, empty = configuration.value(name), ParameterType.PARAMETER_STRING_ARRAY
        yield from _declare(name, value, empty, setting.meaning, setting.low, setting.high)
    for name, field in configuration.law.parameters.model_fields.items():
        unit, low, high = unit_and_bounds(field)
        value, meaning = configuration.value(name), field.description or ""
        empty = ParameterType.PARAMETER_DOUBLE_ARRAY
        yield from _declare(name, value, empty, f"{unit}. {meaning}" if unit else meaning, low, high)


def _declare(name: str, value: Any, empty: int, meaning: str, low: float, high: float) -> Iterator[bytes]:
    if value == []:
        parameter = Parameter(name=name, value=ParameterValue(type=empty))
    else:
        parameter = Value(name, value=math.nan if value is None else value).to_parameter_msg()
    bounds = f"from {low:g} to {high:g}" if math.isfinite(low) or math.isfinite(high) else ""
    yield serialize_message(parameter)
    yield serialize_message(
        ParameterDescriptor(
            name=name, description=meaning, additional_constraints=bounds, dynamic_typing=True
        )
    )
