"""`example`."""

from pathlib import Path

from wearsim.analysis.examples import Examples, example_files
from wearsim.api.studies import PathLike
from wearsim.scenarios.examples import list_examples
from wearsim.scenarios.loading import STUDY_FILE
from wearsim.support.errors import refusal
from wearsim.support.writing import write_new_files


def example(
    name: str | None = None, folder: PathLike | None = None, *, assets: int | None = None, seed: int = 0
) -> Examples:
    """List the bundled studies, or copy one to `folder` (by default its name) to edit.

    With `assets`, the examples `fleet` and `grid-1` are generated afresh at that size, from `seed`.
    """
    if name is None:
        if folder is not None or assets is not None:
            raise refusal(
                "", "example", "no example is named", "Give its name first; with none, they are listed."
            )
        return Examples(list_examples(), None)
    target = Path(name if folder is None else folder)
    write_new_files(target, example_files(name, assets, seed))
    return Examples({name: list_examples()[name]}, target / STUDY_FILE)
