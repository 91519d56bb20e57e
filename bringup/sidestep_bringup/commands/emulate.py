"""sidestep emulate-keba"""

import signal
import threading
from enum import StrEnum
from typing import Annotated

import typer

from sidestep_description.common import InputError


class ByteOrder(StrEnum):
    LITTLE = "little"
    BIG = "big"


class Units(StrEnum):
    RAD = "rad"
    DEG = "deg"


def emulate_keba(
    port: Annotated[int, typer.Option(min=0, max=65535, help="On 127.0.0.1; 0 takes a free one.")] = 7320,
    start: Annotated[str, typer.Option(metavar="Q1,...,Q6", help="The pose, in rad.")] = "0,0,0,0,0,0",
    byte_order: Annotated[ByteOrder, typer.Option(help="Of the packets.")] = ByteOrder.LITTLE,
    units: Annotated[Units, typer.Option(help="Of the packets.")] = Units.RAD,
    ring: Annotated[int, typer.Option(min=1, max=65536, help="Commands that the ring buffer holds.")] = 256,
) -> None:
    """Stand in for the SUPSI arm's KEBA controller, until Ctrl-C."""
    from contextlib import closing
    from dataclasses import asdict

    import numpy as np

    from sidestep_hardware.keba import JOINTS, Format, KebaEmulator
    from sidestep_hardware.priority import raise_priority

    try:
        pose = np.array([float(word) for word in start.strip("[] ").replace(",", " ").split()])
    except ValueError:
        pose = np.zeros(0)
    if len(pose) != JOINTS or not (np.abs(pose) <= 100).all():
        raise InputError(f"--start is '{start}'; give {JOINTS} angles in rad, such as 0,-0.5,1,0,0.5,0")
    try:
        emulator = KebaEmulator(pose, Format(byte_order.value, units.value), port, ring)
    except OSError as error:
        raise InputError(f"cannot listen on --port {port}: {error.strerror}; choose another") from None
    ended = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: ended.set())
    print(f"Listening. Launch with: robot:=supsi hardware:=real address:={emulator.address}", flush=True)
    raise_priority()
    with closing(emulator):
        emulator.run(lambda: not ended.is_set())
    print(", ".join(f"{name.replace('_', ' ')}: {count}" for name, count in asdict(emulator.tally).items()))
