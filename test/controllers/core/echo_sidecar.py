"""The other end of core_test.cpp's `sidecar`."""

import sys

from sidestep_description.common.plugin_link import MEMORY, Channel
from sidestep_description.common.shared_memory import Arena, TripleBuffer

channel, arena = Channel(), Arena(MEMORY)
down, up = (TripleBuffer(arena, name, [("words", "u8", 32)]) for name in ("down", "up"))
channel.send("before")
while message := channel.receive():
    verb, number, *parts = message
    if verb == b"exit":
        sys.exit(3)
    if verb == b"add one" and down.refresh():
        up.draft.words[:] = down.latest.words + 1
        up.publish()
    reply = {b"lay out": ["answer", number, arena.finish()], b"refuse": ["refusal", number, "no"]}
    channel.send(*reply.get(verb, ["answer", number, *parts]))
