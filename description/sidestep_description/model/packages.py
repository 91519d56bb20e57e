"""Finding ROS packages and their files, and expanding xacro, without ROS."""

import os
import re
import threading
from collections.abc import Iterator, Mapping
from pathlib import Path
from urllib.parse import unquote

from sidestep_description.common import InputError, bundled_folder, suggest

BUNDLED = bundled_folder(Path(__file__).parents[1], "urdf")
_SEARCH_DEPTH = 3  # folders below each entry of ROS_PACKAGE_PATH
_XACRO_LOCK = threading.Lock()  # xacro keeps its state in globals


def find_file(uri: str, folder: Path | None) -> Path:
    """The file that a URDF in `folder` means by a package:// or file:// URI, or by a path."""
    scheme, _, rest = uri.rpartition("://")
    rest = rest.replace("\\", "/")
    if scheme in ("package", "model"):
        package, _, rest = rest.partition("/")
        homes = list(_package_folders(package, folder))
        if not homes:
            raise InputError(_no_package(package))
    elif scheme in ("file", ""):
        homes = [folder, folder.parent] if folder else [Path.cwd()]
    else:
        raise InputError(f"{scheme}:// is not read; use package://, file:// or a path")
    paths = [home / name for home in homes for name in (rest.lstrip("/") if scheme == "package" else rest,)]
    for path in (*paths, *(Path(unquote(str(path))) for path in paths)):
        if os.path.isfile(path):  # noqa: PTH113 - unlike Path.is_file, it never raises
            return path
    raise InputError(f"there is no file {paths[0]}")


def _no_package(name: str) -> str:
    return (
        f"package '{name}' was not found; source its workspace, add it to ROS_PACKAGE_PATH, "
        "or put a folder of that name above or beside the file"
    )


def _package_folders(name: str, folder: Path | None) -> Iterator[Path]:
    """Every folder that may be the package: by the ament index, ROS_PACKAGE_PATH, then near `folder`."""
    for prefix in _search_path("AMENT_PREFIX_PATH"):
        if os.path.isfile(prefix / "share/ament_index/resource_index/packages" / name):  # noqa: PTH113
            yield prefix / "share" / name
    for entry in _search_path("ROS_PACKAGE_PATH"):
        yield from _near(name, entry)
        for depth in range(1, _SEARCH_DEPTH + 1):
            manifests = sorted(entry.glob("*/" * depth + "package.xml"))
            yield from (manifest.parent for manifest in manifests if _declares(manifest.parent, name))
    for above in (folder, *folder.parents) if folder else ():
        yield from _near(name, above)


def _search_path(variable: str) -> list[Path]:
    return [Path(entry) for entry in os.environ.get(variable, "").split(os.pathsep) if entry]


def _near(name: str, folder: Path) -> Iterator[Path]:
    if folder.name == name or _declares(folder, name):
        yield folder
    if os.path.isdir(folder / name):  # noqa: PTH112
        yield folder / name


def _declares(folder: Path, name: str) -> bool:
    """Whether `folder` is the package under another name, as a checkout often is."""
    try:
        manifest = (folder / "package.xml").read_text(errors="replace")
    except OSError:
        return False
    return re.search(rf"<name>\s*{re.escape(name)}\s*</name>", manifest) is not None


def expand_xacro(text: str, path: Path, arguments: Mapping[str, str]) -> str:
    """The URDF that `text`, the content of the xacro file `path`, stands for."""
    import xacro
    from xacro import substitution_args

    def find(package: str) -> str:
        for home in _package_folders(package, path.parent):
            return str(home)
        raise InputError(_no_package(package))

    mappings = {name: str(value) for name, value in arguments.items()}
    with _XACRO_LOCK:
        # xacro has no hook for $(find), and its own needs ROS.
        original = substitution_args._eval_find
        substitution_args._eval_find = substitution_args._eval_dict["find"] = find
        try:
            xacro.init_stacks(str(path))
            del xacro.all_includes[:]
            document = xacro.parse(text.lstrip())
            xacro.process_doc(document, mappings=mappings)
            sources = [text, *(Path(name).read_text(errors="replace") for name in xacro.all_includes)]
        except Exception as error:  # a xacro file evaluates Python expressions, which can raise anything
            reason = " ".join(str(error).replace(f"{InputError}: ", "").split())
            raise InputError(f"xacro could not expand it: {reason}") from None
        finally:
            substitution_args._eval_find = substitution_args._eval_dict["find"] = original
    _refuse_unused(arguments, "".join(sources))
    return str(document.toxml())


def _refuse_unused(arguments: Mapping[str, str], source: str) -> None:
    """A misspelt argument would otherwise leave the arm at its default size without a word."""
    known = dict.fromkeys(re.findall(r"""(?:\$\(arg\s+|arg\(["']|:arg\s[^>]*?name=["'])([\w./-]+)""", source))
    for name in arguments:
        if name not in known:
            hint = suggest(name, known) if known else "it takes none"
            raise InputError(f"there is no xacro argument '{name}'; {hint}")
