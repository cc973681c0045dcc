"""`example`."""

from pathlib import Path

from wearsim.api.arguments import PathLike
from wearsim.results.new_study import Examples
from wearsim.scenarios.examples import example_folder, list_examples
from wearsim.scenarios.generators import generated_files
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
            cure = "Give its name first; with none, they are listed."
            raise refusal("", "example", "no example is named", cure)
        return Examples(list_examples(), None)
    source, target = example_folder(name), Path(name if folder is None else folder)
    if assets is None:
        files = {path.name: path.read_bytes() for path in sorted(source.iterdir()) if path.is_file()}
    else:
        files = generated_files(name, assets, seed)
    write_new_files(target, files)
    return Examples({name: list_examples()[name]}, target / STUDY_FILE)
