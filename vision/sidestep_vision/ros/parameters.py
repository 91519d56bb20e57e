"""A node's options as ROS parameters. They are read once. Zones and attachments are YAML in a string."""

from typing import Any

from pydantic import ValidationError
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node

from sidestep_description.common import InputError, parse_yaml, suggest
from sidestep_vision.options import Options
from sidestep_vision.settings import NESTED


def read_options(node: Node) -> Options:
    """`node` must have declared its overrides automatically, so that a misspelt one is noticed."""
    fields, given = Options.model_fields, node.get_parameters_by_prefix("")
    values: dict[str, Any] = {}
    for name, parameter in given.items():
        if name not in fields:
            if name not in ("use_sim_time", "start_type_description_service") and "." not in name:
                node.get_logger().warning(f"there is no parameter '{name}'; {suggest(name, fields)}")
        elif name in NESTED and isinstance(parameter.value, str):
            values[name] = next(iter(parse_yaml(parameter.value, f"parameter {name}")), None) or ()
        else:
            values[name] = parameter.value
    try:
        options = Options(**values)
    except ValidationError as error:
        first = error.errors()[0]
        place, wanted = ".".join(map(str, first["loc"])), first["msg"].removeprefix("Value error, ")
        raise InputError(f"parameter {place} is {first['input']!r}: {wanted}") from None
    for name, field in fields.items():
        if name in given:
            node.undeclare_parameter(name)
        value = given[name].value if name in given else "" if name in NESTED else field.default
        descriptor = ParameterDescriptor(description=field.description, read_only=True, dynamic_typing=True)
        node.declare_parameter(name, [*map(float, value)] if isinstance(value, tuple) else value, descriptor)
    return options
