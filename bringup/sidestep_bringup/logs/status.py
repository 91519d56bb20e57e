"""What a sidestep controller's status and markers add to its cycles in a bag."""

import math
from dataclasses import replace

import numpy as np

from sidestep_bringup.plans import Bag
from sidestep_controllers.sidecar.flight import SEEN, FlightRecord
from sidestep_description.common import Array

_NUMBERS = {"clearance": "sensed_clearance"} | {
    n: n for n in ("risk", "protective_distance", "reaction_time")
}


def with_status(bag: Bag, record: FlightRecord, recorded: Array) -> FlightRecord:
    """Neither has a stamp, so each goes by when it was recorded, as the cycles were at `recorded`."""
    about, columns = record.about, dict(record.columns)
    if not len(recorded):
        return record
    codes, rows, law = {"": 0}, [(-math.inf, 0, *[math.nan] * len(_NUMBERS))], {}
    topic = f"{about.controller}/status"
    for when, status in bag.messages(topic) if topic in bag.topics("DiagnosticStatus") else ():
        values = {pair.key: pair.value for pair in status.values}
        words = status.message if values.get("reason", "none") != "none" or not values else ""
        numbers = (float(values.get(key) or "nan") for key in _NUMBERS)
        rows.append((when, codes.setdefault(words, len(codes)), *numbers))
        if "law" in values:
            law = {"law": values["law"], "compiled": values.get("compiled") != "false"}
    table = np.array(rows)
    latest = table[:, 0].searchsorted(recorded, "right") - 1
    if latest[-1] + 1 < len(table):  # a fault ends the cycles before the status tells of it
        latest[-1] += 1
    table = table[latest.clip(min(len(table) - 1, 1))]
    columns["reason"] = table[:, 1].astype(int)
    for name, numbers_of_cycles in zip(_NUMBERS.values(), table[:, 2:].T, strict=True):
        if not np.isnan(numbers_of_cycles).all():
            columns[name] = numbers_of_cycles
    seen = _seen(bag, f"{about.controller}/markers")
    seen[:, 0] = np.interp(seen[:, 0], recorded, columns["t"])
    return replace(
        record, about=about.model_copy(update=law | {"reasons": list(codes)}), columns=columns, seen=seen
    )


def _seen(bag: Bag, topic: str) -> Array:
    sights = [np.empty((0, SEEN))]
    for when, message in bag.messages(topic) if topic in bag.topics("MarkerArray") else ():
        for marker in (marker for marker in message.markers if marker.ns == "obstacles"):
            points = [(point.x, point.y, point.z) for point in marker.points] or [(math.nan,) * 3]
            sights.append(rows := np.zeros((len(points), SEEN)))
            rows[:, 0], rows[:, 1:4], rows[:, -1] = when, points, marker.scale.x / 2
    return np.concatenate(sights)
