"""Finding ROS packages and their files without ROS."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from urllib.parse import unquote

from sidestep_description.common import InputError, bundled_folder

BUNDLED = bundled_folder(Path(__file__).parents[1], "urdf")
_SEARCH_DEPTH = 3  # folders below each entry of ROS_PACKAGE_PATH
_SUBFOLDERS = ("urdf", "xacro", "robots", "description", "config")
_MOST_FOLDERS = 2000  # that are looked into below each folder near a file


def find_file(uri: str, folder: Path | None, notes: list[str] | None = None) -> Path:
    """The file that a URDF in `folder` means by a package:// or file:// URI, or by a path.

    `notes` hears of a file that was taken from another place than the one named.
    """
    scheme, _, rest = uri.rpartition("://")
    rest = rest.replace("\\", "/")
    if scheme in ("package", "model"):
        package, _, rest = rest.partition("/")
        rest = rest.lstrip("/") if scheme == "package" else rest
        if found := _in_package(package, rest, folder):
            return found[1]
        raise InputError(f"there is no file {find_package(package, folder) / rest}")
    if scheme not in ("file", ""):
        raise InputError(f"{scheme}:// is not read; use package://, file:// or a path")
    homes = [folder, folder.parent] if folder else [Path.cwd()]
    for home in homes:
        if path := _existing(home / rest):
            return path
    if not re.match(r"/|[A-Za-z]:/", rest):
        raise InputError(f"there is no file {homes[0] / rest}")
    # A URDF that was expanded elsewhere has that machine's paths. One of their folders is the package.
    names = rest.split("/")
    installed = [k + 1 for k, name in enumerate(names[:-2]) if name == "share"]
    for k in installed[-1:] or range(len(names) - 2, 0, -1):
        found = _in_package(names[k], "/".join(names[k + 1 :]), folder)
        if found and (installed or _declares(found[0], names[k])):
            note = f"there is no {'/'.join(names[: k + 1])}, so its files are taken from {found[0]}"
            if notes is not None and note not in notes:
                notes.append(note)
            return found[1]
    raise InputError(f"there is no file {rest}; if that is another machine's path, use package:// instead")


def find_package(name: str, folder: Path | None) -> Path:
    """The package's folder, for a file in `folder`."""
    for home in _package_folders(name, folder):
        return home
    raise InputError(
        f"package '{name}' was not found; source its workspace, add it to ROS_PACKAGE_PATH, "
        "or put a folder of that name above or beside the file"
    )


def _existing(path: Path) -> Path | None:
    # Unlike Path.is_file, os.path.isfile never raises.
    return next(filter(os.path.isfile, (path, Path(unquote(str(path))))), None)


def _in_package(name: str, rest: str, folder: Path | None) -> tuple[Path, Path] | None:
    """The package's folder and the file."""
    homes = _package_folders(name, folder)
    return next(((home, path) for home in homes if (path := _existing(home / rest))), None)


def _package_folders(name: str, folder: Path | None) -> Iterator[Path]:
    """Every folder that may be the package: by the ament index, ROS_PACKAGE_PATH, then near `folder`."""
    for prefix in _search_path("AMENT_PREFIX_PATH"):
        if os.path.isfile(prefix / "share/ament_index/resource_index/packages" / name):  # noqa: PTH113
            yield prefix / "share" / name
    for entry in _search_path("ROS_PACKAGE_PATH"):
        yield from _near(name, entry)
        yield from (below for below in _below(entry, _SEARCH_DEPTH) if _declares(below, name))
    if folder is None:
        return
    ancestors = (folder, *folder.parents)
    for above in ancestors:
        yield from _near(name, above)
    # Checkouts beside this one, such as src/robot-main/robot_description. Outside a package there is no
    # telling where the workspace ends, so the search stays closer.
    own = next((above for above in ancestors if os.path.isfile(above / "package.xml")), None)  # noqa: PTH113
    top = folder.parent if folder.name in _SUBFOLDERS else folder
    for above, depth in ((own.parent, 3), (own.parent.parent, 1)) if own else ((top, 3), (top.parent, 1)):
        nearby = islice(_below(above, depth), _MOST_FOLDERS)
        yield from (below for below in nearby if _declares(below, name))


def _search_path(variable: str) -> list[Path]:
    return [Path(entry) for entry in os.environ.get(variable, "").split(os.pathsep) if entry]


def _near(name: str, folder: Path) -> Iterator[Path]:
    if folder.name == name or _declares(folder, name):
        yield folder
    if os.path.isdir(folder / name):  # noqa: PTH112
        yield folder / name


def _below(folder: Path, depth: int) -> Iterator[Path]:
    """The folders down to `depth` below `folder`, the shallowest first."""
    level = [folder]
    for _ in range(depth):
        parents, level = level, []
        for parent in parents:
            with suppress(OSError), os.scandir(parent) as entries:
                found = sorted(e.name for e in entries if not e.name.startswith(".") and e.is_dir())
                level += [parent / name for name in found]
                yield from level[len(level) - len(found) :]


def _declares(folder: Path, name: str) -> bool:
    """Whether `folder` is the package under another name, as a checkout often is."""
    try:
        manifest = (folder / "package.xml").read_text(errors="replace")
    except (OSError, ValueError):
        return False
    return re.search(rf"<name>\s*{re.escape(name)}\s*</name>", manifest) is not None
