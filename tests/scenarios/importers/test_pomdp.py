import random
import re
import tomllib

import numpy as np
import pytest

from tests.studies import reference
from wearsim.optimizers.pomdp.solve import PomdpSolver
from wearsim.scenarios.importers.pomdp import import_pomdp
from wearsim.scenarios.loading import build_study
from wearsim.support.errors import InputError

HEAD = "discount: 0.8\nvalues: cost\nstates: good worn bad\nactions: run fix\nobservations: quiet noisy\n"
PLAIN = HEAD + "T: * identity\nO: * uniform\n"
EVERY_FORM = """# a comment
states: good worn bad  actions: 2
observations: quiet
   noisy
values: reward discount: .8
start include: good 1
T: 0
0.9 0.1 0   0 8e-1 0.2
0 0 1
T:1:*:good 1.0
T: 1 : bad reset
O: * uniform
O: 0 : good 0.9 0.1
O: 0 : bad : quiet 0.25  O: 0 : bad : noisy +0.75
R: * : * : * : * - 1
R: 0 : worn
0 0  -2 -4  -30 -50
R: 0 : bad : bad -40 -60
R: 1 : * : * : * -12  # later lines win
"""


@pytest.fixture
def imported(tmp_path):
    """The study that a text gives, by way of the file that would be written."""

    def convert(text, **options):
        (tmp_path / "model.pomdp").write_text(text, encoding="utf-8")
        return build_study(tomllib.loads(import_pomdp(tmp_path / "model.pomdp", **options).study_text()))

    return convert


def test_every_form_of_statement_is_understood(imported):
    study = imported(EVERY_FORM, horizon=7)
    chain = study.types[0].chain
    assert (study.horizon, study.spec.discount_rate) == (7, 0.25)
    assert (chain.states, study.types[0].action_names) == (("good", "worn", "bad"), ("0", "1"))
    assert chain.initial.tolist() == [0.5, 0.5, 0]
    assert chain.first_observation.tolist() == [[0.5, 0.5]] * 3
    assert chain.transition[0].tolist() == [[0.9, 0.1, 0], [0, 0.8, 0.2], [0, 0, 1]]
    assert chain.transition[1].tolist() == [[1, 0, 0], [1, 0, 0], [0.5, 0.5, 0]]
    assert chain.observation[0].tolist() == [[0.9, 0.1], [0.5, 0.5], [0.25, 0.75]]
    worn, bad = 0.8 * 3 + 0.2 * (0.25 * 30 + 0.75 * 50), 0.25 * 40 + 0.75 * 60
    assert chain.operating_cost == pytest.approx(np.array([[1, worn, bad], [12, 12, 12]]))


@pytest.mark.parametrize(
    ("line", "weights"),
    [
        ("", [1, 1, 1]),
        ("start: uniform", [1, 1, 1]),
        ("start: 0.2 0.3 0.5", [2, 3, 5]),
        ("start: 0 1 0", [0, 1, 0]),
        ("start: worn", [0, 1, 0]),
        ("start: 2", [0, 0, 1]),
        ("start exclude: worn", [1, 0, 1]),
    ],
)
def test_each_way_to_give_the_start(imported, line, weights):
    assert imported(PLAIN + line).types[0].chain.initial == pytest.approx(np.array(weights) / sum(weights))


def test_a_line_that_is_repeated_wins_over_those_between(imported):
    text = PLAIN + "R: * : * : * : * 1\nR: fix : * : * : * 2\nR: * : * : * : * 3"
    assert (imported(text).types[0].chain.operating_cost == 3).all()


def test_a_file_without_observations_is_fully_observed(imported):
    text = "discount: 1 values: cost states: 2 actions: a b T: * uniform\n"
    text += "R: a 1 3 5 7\nR: b : 0 2 4\nR: b : 1 : 1 8"
    chain = imported(text).types[0].chain
    assert chain.operating_cost.tolist() == [[2, 6], [3, 4]]
    assert (chain.observation == np.eye(2)).all()
    assert (chain.first_observation == np.eye(2)).all()


def test_names_may_be_keywords(imported):
    text = "discount: 1 values: cost states: T O actions: L R observations: start T: * identity O: * uniform"
    assert imported(text + " R: R : T : * : * 5").types[0].chain.operating_cost.tolist() == [[0, 0], [5, 0]]


def test_averaged_rewards_are_listed_as_left_out(tmp_path):
    for text, count in ((EVERY_FORM, 1), (PLAIN + "R: run : bad : * : * 9", 0)):
        (tmp_path / "model.pomdp").write_text(text)
        assert len(import_pomdp(tmp_path / "model.pomdp").left_out) == count


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no 'states:' line"),
        (PLAIN + "T: run : wron : bad 1", "line 8: 'wron' is not one of the states. Did you mean 'worn'"),
        (PLAIN + "T: 2 identity", "numbered from 0 to 1"),
        (PLAIN + "T: run : good 0.5 0.5", "line 8: the count of numbers is 2. Give 3"),
        (PLAIN + "T: run : good : bad 0.5", "T: run : good: the probabilities sum to 1.5"),
        (PLAIN + "T: run : good -0.5 1 0.5", "-0.5 is not a probability"),
        (PLAIN + "R: run : * : * : * nan", "'nan' is not a number"),
        (PLAIN + "R: run : * : * : * 1e999", "too large"),
        (PLAIN + "R: run 5", "R has 1 parts"),
        (PLAIN + "O: run identity", "no meaning here"),
        (PLAIN + "start exclude: *", "no state is left"),
        (PLAIN + "dicsount: 1", "Did you mean 'discount:'"),
        (PLAIN + "states: 2", "declared twice"),
        (HEAD + "T: * identity", "O: run : good: no line gives"),
        (PLAIN.replace("0.8", "1.5"), "the discount is '1.5'"),
        (PLAIN.replace("good worn bad", "99999999999999"), "the limit is 500"),
        ("discount: 1 values: cost states: 500 actions: 200 observations: 500", "100,000,000 probabilities"),
        (
            "discount: 1 values: cost states: 500 actions: 1 observations: 500 "
            "T: * identity O: * identity R: 0 : 0 : 0 : 0 1",
            "125,000,000 cases",
        ),
    ],
)
def test_a_fault_is_named_with_its_place(imported, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        imported(text)


def test_faults_are_reported_together(imported):
    with pytest.raises(InputError) as caught:
        imported(PLAIN + "T: walk identity\nO: run : good 1\nstart: 0.5 0.1 0.1")
    assert [fault.place for fault in caught.value.faults] == ["line 8", "line 9", "line 10"]


def test_a_damaged_file_gives_a_study_that_loads_or_a_refusal_of_its_own(tmp_path):
    rng, path, outcomes = random.Random(0), tmp_path / "model.pomdp", []
    tokens = re.findall(r"\n|[:*]|[^\s:*]+", EVERY_FORM)
    strays = [*tokens, "identity", "exclude", "1e400", "9" * 5000, "-", "\0", "é", "²", "٣", "#", "1e30", "0"]
    for _ in range(800):
        words = tokens[: rng.choice([len(tokens)] * 5 + [rng.randrange(len(tokens))])]
        for _ in range(rng.randint(1, 3)):
            at = rng.randint(0, len(words))
            words[at : at + rng.choice([0, 1, 1, 6])] = rng.choices(strays, k=rng.choice([0, 1, 1, 3]))
        path.write_text(" ".join(words), encoding="utf-8")
        try:
            draft = import_pomdp(path)
        except InputError as error:
            outcomes.append(all(fault.file == str(path) and fault.cure for fault in error.faults))
        else:
            outcomes.append(build_study(tomllib.loads(draft.study_text())).types[0].model)
    assert set(outcomes) == {True, "markov"}


@pytest.mark.parametrize(
    ("name", "horizon", "cost"),
    [
        ("tiger.95", 10, -6.6933684318),
        ("bridge-repair", 10, 3104.8530218),
        ("shuttle.95", 5, -5.70154375),
        ("4x3.95", 5, -0.089985053187),
        ("machine", 10, -9.5362214783),
        ("syntax_extras", 10, 27.72765994),
        ("imprl_n2_k2_nomob", 5, 111.92423141),
    ],
)
def test_published_models_have_their_known_optima(name, horizon, cost):
    study = build_study(import_pomdp(reference(f"pomdp/{name}.POMDP"), horizon).document)
    chain = study.types[0].chain
    solution = PomdpSolver(chain).solve(chain.operating_cost * study.discount[:, None, None])
    assert solution.value == pytest.approx(cost, rel=1e-9)
    assert solution.bound == pytest.approx(cost, rel=1e-5)
