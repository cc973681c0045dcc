"""Studies written as commented TOML."""

import tomllib

from hypothesis import given
from hypothesis import strategies as st

from wearsim.scenarios.importers.draft import Draft

NAMES = st.text(max_size=6) | st.sampled_from(["name", "distribution"])
VALUES = st.recursive(
    st.text(max_size=120) | st.booleans() | st.integers(-9, 9) | st.floats(allow_nan=False),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(NAMES, inner, max_size=3),
    max_leaves=12,
)


@given(st.dictionaries(NAMES, VALUES, max_size=4), st.text())
def test_any_document_reads_back_whatever_its_comments_say(document, remark):
    draft = Draft(document, comments=dict.fromkeys(["", *document], remark), left_out=[remark])
    assert tomllib.loads(draft.study_text()) == document


def test_the_text_has_comments_and_a_matrix_row_to_a_line():
    document = {"horizon": 3, "types": {"a": {"transition": [[0.5, 0.5], [0.0, 1.0]]}}}
    draft = Draft(document, comments={"": "From x.", "horizon": "Years."}, left_out=["The rest."])
    assert draft.study_text() == (
        "# From x.\n#\n# Left out:\n# - The rest.\n\nhorizon = 3  # Years.\n\n"
        "[types.a]\ntransition = [\n  [0.5, 0.5],\n  [0, 1],\n]\n"
    )
