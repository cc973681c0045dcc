import inspect
import os
import subprocess
import sys

import pytest
from docs.generate import commands

import wearsim
from wearsim.scenarios.examples import example_folder


def test_the_main_job_beside_a_users_own_modules_on_an_ascii_console(cli, tmp_path):
    for name in ("analysis", "sim", "policies"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('shadowed')")
    assert cli("example", "sugar-terminal", "my study").status == 0
    done = cli("run", "my study", "--set", "name=Açúcar", env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert done.status == 0
    assert all(
        words in done.out
        for words in ("R$ 5,089", "E2, B1, B2, B3 and B5", "R$ 2,478", "Agrees", "report.html")
    )
    files = {path.name for path in (tmp_path / "results").iterdir() if path.name != ".wearsim"}
    assert files == {
        "report.html",
        "results.json",
        "plan.csv",
        "policy.json",
        "tables.xlsx",
        "tables",
        "figures",
    }


def test_bad_input_exits_with_2_and_every_fault_on_standard_error(cli):
    done = cli(
        "evaluate", example_folder("fleet"), "--set", "horizon=0", "--set", "types.cluster1.shap=2", "--json"
    )
    assert (done.status, done.out) == (2, "")
    assert [line.startswith("error: ") and "study.toml" in line for line in done.err.splitlines()] == [
        True,
        True,
    ]


@pytest.mark.parametrize(
    "command", [["evaluate"], ["optimize"], ["validate", "--replications", 20], ["run", "--time-budget", 0.1]]
)
def test_limits_that_no_plan_meets_exit_with_1(cli, command):
    done = cli(*command, example_folder("sugar-terminal"), "--set", "goal.limits={failures=1}")
    assert done.status == 1
    assert "out of reach" in " ".join((done.out + done.err).split())


def test_a_plan_given_as_input_is_never_overwritten(cli, tmp_path):
    (tmp_path / "tables").mkdir()
    plan = tmp_path / "tables" / "work_list.csv"
    plan.write_text("asset,1,2,3\nelement,minimal,,\n")
    done = cli("evaluate", example_folder("one-element"), "--policy", plan, "--out", ".")
    assert done.status == 2
    assert "is an input" in done.err
    assert plan.read_text().startswith("asset,1,2,3")
    assert not (tmp_path / "results.json").exists()


def test_a_users_plan_beside_the_study_is_not_taken_for_an_old_result(tmp_path):
    wearsim.example("renewal", tmp_path)
    mine = (tmp_path / "plan.csv").read_bytes()
    with pytest.raises(wearsim.InputError, match=r"plan\.csv.*already there"):
        wearsim.optimize(tmp_path, out=tmp_path)
    assert (tmp_path / "plan.csv").read_bytes() == mine


@pytest.mark.parametrize(
    "option", [{"out": __file__}, {"replications": 1}, {"margin": 0}, {"engine": "x"}, {"workers": 0}]
)
def test_a_bad_option_is_refused_before_the_optimiser_starts(option, monkeypatch):
    monkeypatch.setattr("wearsim.api.run.find_optimum", None)
    with pytest.raises(wearsim.InputError, match=f"--{next(iter(option))}"):
        wearsim.run(example_folder("fleet"), **option)


def test_a_policy_of_another_study_is_refused():
    other = wearsim.optimize(example_folder("sugar-terminal")).policy
    with pytest.raises(wearsim.InputError, match="made for other assets"):
        wearsim.evaluate(example_folder("fleet"), other)


def test_an_edited_example_is_not_copied_over(cli, tmp_path):
    cli("example", "renewal")
    (tmp_path / "renewal" / "study.toml").write_text("# mine")
    assert cli("example", "renewal").status == 2
    assert (tmp_path / "renewal" / "study.toml").read_text() == "# mine"


def test_help_and_import_load_nothing_heavy():
    code = "import sys, wearsim, wearsim.cli.main; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert {"numpy", "pydantic", "rich", "mesa", "numba", "matplotlib"}.isdisjoint(loaded)


def test_progress_bars_show_on_a_terminal_only(cli):
    command = (
        "validate",
        example_folder("one-element"),
        "--policy",
        "none",
        "--replications",
        1000,
        "--json",
    )
    forced = cli(*command, env=os.environ | {"TTY_COMPATIBLE": "1", "FORCE_COLOR": "1", "TERM": "xterm"})
    assert "Simulating" in forced.err
    assert forced.json["replications"] == 1000
    assert "Simulating" not in cli(*command).err


@pytest.mark.parametrize(
    ("name", "command"), list(commands()), ids=lambda each: each if isinstance(each, str) else ""
)
def test_each_option_is_an_argument_of_the_function_with_the_same_default(name, command):
    function = "import_study" if name == "wearsim import" else "_".join(name.split()[1:])
    arguments = inspect.signature(getattr(wearsim, function)).parameters
    options = {
        each.name: each for each in command.params if each.name not in ("settings", "as_json", "show_columns")
    }
    assert options.keys() <= arguments.keys()
    for option in options.values():
        if option.default is not None and not option.required and option.name != "out":
            assert option.default == arguments[option.name].default
