"""sidestep experiment"""

from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Annotated, Literal

import typer

from sidestep_bringup.commands._running import Jobs, Out, Seed, counting
from sidestep_bringup.research.experiments import NAMES
from sidestep_description.common import InputError, suggest

_LAW_HELP = (
    "A bundled law, slow_and_stop, hostile or a Python file; add :thesis for that preset. Repeat it to "
    "compare several. By default, all that the experiment compares."
)
_ROBOT_HELP = (
    "A bundled arm, or a URDF or xacro file. Repeat it for several. By default, ur10e and supsi; "
    "in people, ur10e."
)
_SIZE_HELP = "How many encounters, cycles, poses, steps and so on. By default, the full experiment."
_PEOPLE_HELP = "people: a folder of motion capture, as CSV or BVH. By default, scripted people."
_SPLIT_HELP = "people: all (the default), or the clips and seeds for tuning, or those held-out."
_SIDES_HELP = (
    "people: the sides that they come from in turn, in degrees about the base from the middle of the job. "
    "By default 0,30,-30,60,-60. With several, every third visit has a second person."
)
_SCENARIO_HELP = "people: your own cell and job, in place of the reference cell."
_SET_HELP = "people: a parameter or a scenario's key, with values to compare, such as contact_speed=0,0.25."
_ROBOTS = ("ur10e", "supsi")
_MOST_TIMES = 100  # the default size


def experiment(
    name: Annotated[str, typer.Argument(help=f"One of {', '.join(NAMES)}.")],
    out: Out,
    law: Annotated[list[str] | None, typer.Option("--law", metavar="LAW", help=_LAW_HELP)] = None,
    robot: Annotated[list[str] | None, typer.Option("--robot", metavar="ROBOT", help=_ROBOT_HELP)] = None,
    seed: Seed = 0,
    size: Annotated[int | None, typer.Option(min=1, help=_SIZE_HELP)] = None,
    sensing: Annotated[
        str | None, typer.Option(help="depth (the default), or ideal: the true shapes.")
    ] = None,
    jobs: Jobs = None,
    people: Annotated[Path | None, typer.Option(metavar="DIR", help=_PEOPLE_HELP)] = None,
    split: Annotated[str | None, typer.Option(help=_SPLIT_HELP)] = None,
    sides: Annotated[str | None, typer.Option(metavar="DEG[,DEG…]", help=_SIDES_HELP)] = None,
    scenario: Annotated[Path | None, typer.Option(metavar="FILE", help=_SCENARIO_HELP)] = None,
    settings: Annotated[
        list[str] | None, typer.Option("--set", metavar="NAME=VALUE[,VALUE…]", help=_SET_HELP)
    ] = None,
) -> None:
    """Run one of the experiments, and put its figures beside those of the thesis that it comes from."""
    if name not in NAMES:
        raise InputError(f"there is no experiment '{name}'; {suggest(name, NAMES)}")
    if sensing not in (None, "depth", "ideal"):
        raise InputError(f"--sensing is '{sensing}'; give depth or ideal")
    if name != "people" and (people or split or sides or scenario or settings):
        raise InputError(f"--people, --split, --sides, --scenario and --set are for people, not {name}")
    if scenario and robot:
        raise InputError("a --scenario names its own arm; leave out --robot")
    from sidestep_bringup.report import Page
    from sidestep_bringup.research.comparison.variants import read_sweeps
    from sidestep_bringup.research.experiments.kit.contenders import EVERY_LAW, contenders
    from sidestep_bringup.research.experiments.kit.findings import FILES, REPLAYS
    from sidestep_bringup.research.experiments.kit.request import Request, arm
    from sidestep_bringup.research.experiments.kit.visits import SPLITS, read_sides
    from sidestep_bringup.run.output import check_folder
    from sidestep_bringup.run.workers import cores
    from sidestep_bringup.scenario import load_scenario

    if split not in (None, *SPLITS):
        raise InputError(f"--split is '{split}'; give all, tuning or held-out")
    ways_in = read_sides(sides)
    cell, sweeps = load_scenario(scenario) if scenario else None, read_sweeps(settings or ())
    if cell and sensing == "depth" and not cell.uses_cameras:
        raise InputError(f"--sensing is depth, but {scenario} uses no cameras")
    module = import_module(f"sidestep_bringup.research.experiments.{name.replace('-', '_')}")
    if own := getattr(module, "ONLY", None):
        if law or robot or sensing:
            raise InputError(f"{name} runs {own[1]} on {own[0]}; leave out --law, --robot and --sensing")
        robot, law = [own[0]], [own[1]]
    size, usual = size or module.SIZE, getattr(module, "ROBOTS", _ROBOTS)
    robots = list(dict.fromkeys([cell.robot] if cell else robot or usual))[:size]  # they take turns
    if size > _MOST_TIMES * module.SIZE:
        raise InputError(f"--size is {size:,}; the most for {name} is {_MOST_TIMES * module.SIZE:,}")
    check_folder(out, *FILES)
    check_folder(out / REPLAYS)
    laws = sorted(contenders(law or getattr(module, "LAWS", EVERY_LAW)), key=lambda each: not each.own)
    with counting(name) as progress:
        for source in () if cell else robots:
            arm(source)
        how: Literal["depth", "ideal"] = "ideal" if sensing == "ideal" else "depth"
        visitors = people, split or "all", cell, sweeps, ways_in
        findings = module.run(Request(robots, laws, size, seed, how, jobs or cores(), progress, *visitors))
    asked = {"experiment": name, "size": size, "seed": seed, "robots": robots}
    subtitle = f"{module.__doc__} {module.UNIT.capitalize()}: {size:,}; {', '.join(robots)}; seed {seed}."
    page, mine = Page(module.TITLE, subtitle), [each.name for each in laws if each.own]
    findings.write(out, asked, page, laws_first=bool(mine))
    lines = *_figures_of(mine, page.rows), *findings.verdicts()
    print(*lines, f"Report: {out.resolve() / 'report.html'}", sep="\n")


def _figures_of(laws: list[str], rows: list[tuple[str, dict[str, str]]]) -> Iterator[str]:
    """The rows of the report's tables that are about these laws."""
    for section, row in rows:
        (_, law), *cells = row.items()
        if law.removesuffix("+pivot") in laws:
            yield f"{law}. {section}: " + "; ".join(f"{column}: {cell}" for column, cell in cells) + "."
