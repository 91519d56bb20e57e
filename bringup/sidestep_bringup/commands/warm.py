"""sidestep warm"""

import shutil
import time
from collections.abc import Callable
from functools import partial
from typing import Annotated

import typer

Robots = Annotated[
    list[str] | None,
    typer.Option("--robot", help="An arm, bundled or as a file; may be repeated. [default: ur10e]"),
]
Laws = Annotated[
    list[str] | None, typer.Option("--law", help="A law's file, besides the bundled laws; may be repeated.")
]


def warm(
    robots: Robots = None,
    laws: Laws = None,
    tool: Annotated[str | None, typer.Option(help="The link at the end of the arm.")] = None,
) -> None:
    """Compile now what a first start would: for a container's image, or before a shift."""
    from sidestep_bringup.run.warming import PARTS
    from sidestep_controllers import load_law
    from sidestep_controllers.build import load_stages, shared_object
    from sidestep_controllers.interface.loading import BUNDLED
    from sidestep_description import InputError, load_robot
    from sidestep_description.common import cache_home, is_writable

    if not is_writable(cache_home()):
        raise InputError(f"cannot write to the cache {cache_home()}; name another in SIDESTEP_CACHE")
    build = shared_object if shutil.which("cc") else load_stages  # only ros2_control needs the library
    jobs: dict[str, Callable[[], object]] = {
        name: partial(load_robot, name, tool=tool) for name in robots or ["ur10e"]
    }
    jobs |= {name: partial(build, load_law(name)) for name in (*(laws or ()), *BUNDLED)}
    jobs |= {name: part for name, part in PARTS.items() if name not in jobs}
    for name, job in jobs.items():
        began = time.monotonic()
        job()
        print(f"{name}: {time.monotonic() - began:.1f} s", flush=True)
    print(f"The cache is {cache_home()}")
