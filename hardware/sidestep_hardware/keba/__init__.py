"""The link to the KEBA controller of the SUPSI arm, and an emulator of its other end."""

from sidestep_hardware.keba.emulator import KebaEmulator
from sidestep_hardware.keba.packets import JOINTS, SIZE, ByteOrder, Decoder, Format, Packet, Units

__all__ = ["JOINTS", "SIZE", "ByteOrder", "Decoder", "Format", "KebaEmulator", "Packet", "Units"]
