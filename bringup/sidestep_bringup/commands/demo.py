"""sidestep demo"""

from pathlib import Path

from sidestep_bringup.commands._running import Out, run_with_progress

_STOPPING = "follower_shield"


def demo(out: Out = Path("out/demo")) -> None:
    """Watch someone reach in at a UR10e that would hit them, one that stops and one that goes round."""
    from sidestep_bringup.report import write_report
    from sidestep_bringup.run.compiling import compiling_ahead
    from sidestep_bringup.run.output import check_folder, staged
    from sidestep_bringup.run.result_files import FILES, write_numbers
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
    with compiling_ahead(list(scenarios.values())):
        runs = {name: run_with_progress(each, name=labels[name]) for name, each in scenarios.items()}
    with staged(out, templates=("scenario.yaml", "ball.yaml")) as folder:
        (folder / "scenario.yaml").write_bytes(source.read_bytes())
        (folder / "ball.yaml").write_bytes(bundled_scenario("demo").read_bytes())
        for name, run in runs.items():
            write_numbers(folder / name, run)
        shown = {labels[name]: runs[name] for name in ("follower", _STOPPING, cell.law)}
        write_report(folder / "report.html", shown, "Someone reaches into the arm's path")
    print(f"Report: {out.resolve() / 'report.html'}")
