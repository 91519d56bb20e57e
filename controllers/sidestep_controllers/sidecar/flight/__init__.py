"""The flight recorder: the last cycles are always kept, and saved when something goes wrong."""

from sidestep_controllers.sidecar.flight.record import SEEN, About, FlightRecord, read_flight_record

__all__ = ["SEEN", "About", "FlightRecord", "read_flight_record"]
