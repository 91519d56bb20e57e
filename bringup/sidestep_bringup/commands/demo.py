"""sidestep demo"""

from pathlib import Path

from sidestep_bringup.commands._running import Out, counting, describe

_STOPPING = "follower_shield"


def demo(out: Out = Path("out/demo")) -> None:
    """Watch someone reach in at a UR10e that would hit them, one that stops and one that goes round."""
    from sidestep_bringup.report import write_report
    from sidestep_bringup.run.compiling import compiling_ahead
    from sidestep_bringup.run.output import check_folder, staged
    from sidestep_bringup.run.result_files import FILES, write_numbers
    from sidestep_bringup.run.simulator import simulate
    from sidestep_bringup.run.workers import Workers, cores
    from sidestep_bringup.scenario import bundled_scenario, change, load_scenario
    from sidestep_controllers.interface.loading import COMPARED

    source = bundled_scenario("reach_in")
    cell = load_scenario(source)
    scenarios = {
        "follower": change(cell, law="follower", shield=False),
        _STOPPING: change(cell, law="follower"),
    }
    scenarios |= {law: change(cell, law=law) for law in (cell.law, *COMPARED) if law not in scenarios}
    check_folder(out, "report.html", *(f"{name}/{file}" for name in scenarios for file in FILES))
    labels = {name: each.law + " + shield" * each.parameters["shield"] for name, each in scenarios.items()}
    with counting("demo") as progress, compiling_ahead([cell, *scenarios.values()]):
        simulate(cell, until=lambda state, *_: state.stamp > 0.2)  # compiles, once for all the workers
        with Workers(min(cores(), len(scenarios))) as workers:
            done = workers.map(simulate, [(each,) for each in scenarios.values()], progress)
    runs = dict(zip(scenarios, done, strict=True))
    print(*(describe(run.summary, labels[name]) for name, run in runs.items()), sep="\n")
    with staged(out, templates=("scenario.yaml", "ball.yaml")) as folder:
        (folder / "scenario.yaml").write_bytes(source.read_bytes())
        (folder / "ball.yaml").write_bytes(bundled_scenario("demo").read_bytes())
        for name, run in runs.items():
            write_numbers(folder / name, run)
        shown = {labels[name]: runs[name] for name in ("follower", _STOPPING, cell.law)}
        write_report(folder / "report.html", shown, "Someone reaches into the arm's path")
    print(f"Report: {out.resolve() / 'report.html'}")
