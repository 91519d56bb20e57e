import json

import pytest

from sidestep_bringup.cli import main


def test_the_benchmark_prints_one_object_whose_ratios_are_those_of_its_times(capsys):
    with pytest.raises(SystemExit) as stop:
        main(["bench", "--json", "--rounds", "1"])
    results = json.loads(capsys.readouterr().out)
    speedups, times = results["speedups"], results["times_us"]
    assert stop.value.code == 0 and all(0 < each["p50"] <= each["p99"] for each in times.values())
    assert speedups["barrier_vs_pink"] == times["pink"]["p50"] / times["barrier"]["p50"]
    assert {"d_apf_vs_numpy", "d_apf_vs_pink", "segment_vs_raycast", "task_priority_vs_pink"} < set(speedups)
