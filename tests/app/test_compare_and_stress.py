import json

from wearsim.scenarios.examples import example_folder


def test_compare_names_policies_as_typed_and_saves_its_report(cli, tmp_path):
    folder = example_folder("one-element")
    early, late = (str(folder / name) for name in ("early.csv", "late.csv"))
    run = cli(
        "compare", folder, "--policy", early, "--policy", late, "--replications", 99, "--json", "--out", "o"
    )
    (difference,) = run.json["differences"]
    assert (run.status, run.json["replications"]) == (0, 99)
    assert (difference["policy"], difference["baseline"], difference["scenario"]) == (late, early, "base")
    assert {"mean", "std", "ci"} <= difference["metrics"]["total_cost"].keys()
    assert (tmp_path / "o/figures/compare_costs.png").exists()


def test_stress_ends_with_its_findings_and_saves_its_figures(cli, tmp_path):
    uncertain = (
        'uncertainty.scale={"types.*.probability" = {distribution = "uniform", low = 0.8, high = 1.2}}'
    )
    run = cli(
        "stress", example_folder("sugar-terminal"), "--time-budget", 0.5, "--set", uncertain, "--out", "o"
    )
    findings = json.loads((tmp_path / "o/results.json").read_text(encoding="utf-8"))["findings"]
    assert run.status == 0
    assert " ".join(findings) in " ".join(run.out.split())
    assert {"stress_tornado", "stress_uncertainty"} <= {
        path.stem for path in (tmp_path / "o/figures").iterdir()
    }


def test_a_bad_scenario_ends_with_status_2(cli):
    run = cli("compare", example_folder("short-of-crews"), "--scenario", "flood")
    assert run.status == 2
    assert "Did you mean 'floods'?" in run.err
