"""What a process uses, from /proc."""

import os
import re
from pathlib import Path


def descendants(process):
    tasks = Path(f"/proc/{process}/task")
    children = [int(word) for path in tasks.glob("*/children") for word in path.read_text().split()]
    return [found for child in children for found in (child, *descendants(child))]


def with_command(process, program):
    """Those of its descendants that have this word in their command, parents first."""
    return [n for n in descendants(process) if program.encode() in Path(f"/proc/{n}/cmdline").read_bytes()]


def processor_time(process):
    """In s, of all its threads."""
    fields = Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def megabytes(process):
    """Its own memory, without files and what it shares."""
    return int(re.search(r"RssAnon:\s*(\d+)", Path(f"/proc/{process}/status").read_text())[1]) / 1000
