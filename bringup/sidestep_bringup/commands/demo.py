"""sidestep demo"""

from pathlib import Path

from sidestep_bringup.commands._running import Out, run_with_progress


def demo(out: Out = Path("out/demo")) -> None:
    """Watch a UR10e meet a ball under each law, side by side in one report."""
    from sidestep_bringup.report import write_report
    from sidestep_bringup.run.output import check_folder, staged
    from sidestep_bringup.run.result_files import FILES, write_numbers
    from sidestep_bringup.scenario.file import bundled_scenario, load_scenario
    from sidestep_controllers.interface.loading import COMPARED

    for folder in (out, *(out / law for law in COMPARED)):
        check_folder(folder, *FILES)
    source = bundled_scenario("demo")
    scenario = load_scenario(source)
    runs = [run_with_progress(scenario.model_copy(update={"law": law})) for law in COMPARED]
    with staged(out) as folder:
        (folder / "scenario.yaml").write_bytes(source.read_bytes())
        for run in runs:
            write_numbers(folder / run.summary.law, run)
        write_report(folder / "report.html", runs, "A ball crosses the arm's path")
    print(f"Report: {out.resolve() / 'report.html'}")
