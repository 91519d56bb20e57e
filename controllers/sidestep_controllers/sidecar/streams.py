"""What StreamInput (controllers/core/sidestep/stream_input.hpp) needs of the shared memory."""

from sidestep_controllers.sidecar.configuration import Configuration
from sidestep_controllers.step.records import STREAM
from sidestep_controllers.step.stream.sample import Source
from sidestep_description.common import Arena, TripleBuffer, Word

STREAM_FIELDS = ("stream.sample", "stream.arrived", "stream.pace", "limits.lower", "limits.upper")


def lay_out_streams(arena: Arena, configuration: Configuration) -> Word:
    """Returns the word that says whether a window may end with a velocity."""
    TripleBuffer(arena, "streamed", [("sample", STREAM["sample"])])
    arena.note("stream.sources", *map(int, Source))
    kind = configuration["interface_name"] or ("velocity" if configuration.by_velocity else "position")
    arena.note("stream.velocities", int(kind == "velocity"))
    arena.note("stream.windows", int(configuration["interpolation_method"] == "splines"))
    return Word(arena.array("stream.moving_ends", "u8"))
