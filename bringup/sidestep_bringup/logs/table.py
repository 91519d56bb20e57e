"""The times and joints of a table whose columns are named as in log.csv."""

from pathlib import Path

import numpy as np

from sidestep_bringup.plans import time_span
from sidestep_controllers.sidecar.flight import About, FlightRecord
from sidestep_description.common import (
    MAX_TABLE_BYTES,
    InputError,
    Sheet,
    read_text,
    seconds,
    split_unit,
    time_columns,
    unit_size,
)

_FIELDS = ("reference", "command", "position", "velocity")
_LONGEST = 86_400.0  # s
_FEW = 10  # rows, which tell nothing of their pace


def check_span(path: Path, span: float) -> None:
    """Of a log of any kind."""
    if span > _LONGEST:
        raise InputError(f"{path} spans {span:.6g} s, over the limit of a day; times must be in seconds")


def read_csv(path: Path) -> FlightRecord:
    text = read_text(path, MAX_TABLE_BYTES)
    sheet, headings = Sheet(text, str(path)), {}
    for heading in sheet.header:
        joint, _, field = split_unit(heading)[0].rpartition(".")
        headings[joint, field.lower()] = heading
    sent = dict.fromkeys(joint for joint, field in headings if field in ("command", "reference"))
    joints, clock = [joint for joint in sent if (joint, "position") in headings], time_columns(sheet.header)
    if not (joints and clock):
        lacks = "time" if joints else "joint"
        raise InputError(f"{path} has no {lacks}; it needs the columns t, JOINT.command and JOINT.position")
    wanted = {
        field: [headings.get((joint, field), f"{joint}.{field}") for joint in joints]
        for field in _FIELDS
        if any((joint, field) in headings for joint in joints)
    }
    check_span(path, time_span(text, sheet))
    table = sheet.table([*clock, *(heading for names in wanted.values() for heading in names)])
    columns = {field: table.numbers(names) * _sizes(path, names) for field, names in wanted.items()}
    if "reference" not in columns:
        columns["reference"] = columns["command"]
    t = seconds(table, clock)
    if len(t) > _FEW and not split_unit(clock[0])[1] and (period := np.median(np.diff(t))) >= 1 - 1e-6:
        raise InputError(
            f"{path} has cycles {period:g} s apart. If its times are milliseconds, head the column 't [ms]', "
            "and if they are seconds, 't [s]'"
        )
    return FlightRecord(About(joints=joints), columns | {"t": t})


def _sizes(path: Path, headings: list[str]) -> list[float]:
    """What takes each column to SI. Only its unit tells whether a joint turns or slides."""
    units = [split_unit(heading)[1] for heading in headings]
    kinds = ["length" if unit.partition("/")[0] in ("m", "cm", "mm") else "angle" for unit in units]
    return [unit_size(str(path), *each) for each in zip(headings, units, kinds, strict=True)]
