"""sidestep learn"""

import json
import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sidestep_bringup.commands._running import Jobs, Out, Seed, counting
from sidestep_description.common import InputError, suggest

if TYPE_CHECKING:
    from sidestep_bringup.scenario import Scenario
    from sidestep_controllers import ToolGoal

_TARGET_HELP = "The tool's goal, in m and rad. By default, the scene's first."
_WEIGHT_HELP = (
    "How much a cost matters: pose, position, orientation, clearance, manipulability, centring, time or "
    "motion. Repeat it for several. By default, pose=0.7 and clearance=0.3."
)
_TASK_HELP = "A task to learn; repeat it for each. By default obstacle, pose, manipulability and centring."
_FILES = ("stack.yaml", "summary.json", "report.html")
_PROGRESS = "progress.json"


def learn(
    scene: Annotated[Path, typer.Argument(help="A scenario file (YAML).")],
    out: Out,
    target: Annotated[str | None, typer.Option(metavar="X,Y,Z[,ROLL,PITCH,YAW]", help=_TARGET_HELP)] = None,
    weight: Annotated[list[str] | None, typer.Option(metavar="COST=WEIGHT", help=_WEIGHT_HELP)] = None,
    task: Annotated[list[str] | None, typer.Option("--task", metavar="TASK", help=_TASK_HELP)] = None,
    population: Annotated[int, typer.Option(min=2, max=1000, help="Stacks in each generation.")] = 10,
    generations: Annotated[int, typer.Option(min=2, max=1000)] = 10,
    duration: Annotated[float, typer.Option(min=1, max=600, help="Seconds that a run may take.")] = 20,
    starts: Annotated[
        int, typer.Option(min=1, max=100, help="Runs of each stack, from scattered starts.")
    ] = 1,
    seed: Seed = 0,
    jobs: Jobs = None,
) -> None:
    """Evolve the order, switches and gains of a stack of tasks. Run it again to resume it."""
    from sidestep_bringup.report import Page
    from sidestep_bringup.research.learning import costs, outcome
    from sidestep_bringup.research.learning.search import Search, load_costs, save_costs
    from sidestep_bringup.research.learning.trial import Problem
    from sidestep_bringup.run.output import check_folder, prepare_folder, staged
    from sidestep_bringup.run.workers import cores
    from sidestep_bringup.scenario import load_scenario

    if not duration >= 1:
        raise InputError(f"--duration is {duration}; give from 1 to 600 s")
    loaded = load_scenario(scene)
    weights = costs.normalised(dict(map(_weight, weight or ["pose=0.7", "clearance=0.3"])))
    problem = Problem(loaded, _target(target, loaded), weights, duration, starts, seed)
    check_folder(out, *_FILES, _PROGRESS)
    search = Search(problem, _tasks(task), population, generations, load_costs(out / _PROGRESS, problem))
    if search.costs:
        print(f"Resuming: {len(search.costs)} stacks have been run.", file=sys.stderr)

    def save() -> None:
        prepare_folder(out)
        save_costs(out / _PROGRESS, search)

    with counting("learn") as progress:
        best = search.run(jobs or cores(), progress, save)
    if search.costs[best] >= costs.FAILED / starts:
        print(
            "Every stack touched an obstacle, so none is written. Try more generations, or an easier scene."
        )
        return
    found, page = outcome.figures(search, best), Page("A learned stack", f"{scene.name}; seed {seed}.")
    outcome.draw(page, search, best, found)
    with staged(out) as folder:
        (folder / "stack.yaml").write_text(outcome.stack_text(search, best), encoding="utf-8")
        (folder / "summary.json").write_text(
            json.dumps({"version": 1, "seed": seed, **found}, indent=2) + "\n"
        )
        page.write(folder / "report.html")
    print(f"{' > '.join(found['order'])}: cost {found['cost']:.4g}", *outcome.warnings(found), sep="\n")
    print(f"Stack: {out.resolve() / 'stack.yaml'}\nReport: {out.resolve() / 'report.html'}")


def _weight(text: str) -> tuple[str, float]:
    name, _, value = text.partition("=")
    try:
        return name.strip(), float(value.replace(",", "."))
    except ValueError:
        raise InputError(f"--weight is '{text}'; give COST=WEIGHT, such as pose=0.7") from None


def _tasks(given: list[str] | None) -> list[str]:
    from sidestep_bringup.research.learning.genome import RANGES

    for name in (name for name in given or () if name not in RANGES):
        raise InputError(f"--task {name} cannot be learned; {suggest(name, RANGES)}")
    return [name for name in RANGES if name in given] if given else list(RANGES)[:4]


def _target(text: str | None, scene: "Scenario") -> "ToolGoal":
    from sidestep_bringup.run.cartesian_moves import tool_goal
    from sidestep_controllers import ToolGoal

    if text is None:
        for move in (move for move in scene.moves if move.tool):
            goal = tool_goal(move)
            return ToolGoal(goal.position, goal.rpy, goal.relative, goal.position_only)
        raise InputError("there is no target: give --target X,Y,Z, or a 'tool' move in the scene")
    try:
        numbers = tuple(float(word) for word in re.findall(r"[^\s,;\[\]]+", text))
    except ValueError:
        numbers = ()
    if len(numbers) not in (3, 6):
        raise InputError(f"--target is '{text}'; give X,Y,Z, or for an orientation too X,Y,Z,ROLL,PITCH,YAW")
    return ToolGoal(numbers[:3], numbers[3:] or None, position_only=len(numbers) == 3)
