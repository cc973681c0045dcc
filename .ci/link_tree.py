"""Lay out `build/tree/wearsim` as links to the source.

Editors, mypy and import-linter do not follow the mapping of folders in pyproject.toml, so they read this.
"""

import os
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
TREE = ROOT / "build" / "tree" / "wearsim"


def link_tree() -> None:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    folders = {name: ROOT / folder for name, folder in project["tool"]["setuptools"]["package-dir"].items()}
    targets = {path.name: path for path in folders.pop("wearsim").iterdir() if path.name != "__pycache__"}
    targets |= {name.removeprefix("wearsim."): folder for name, folder in folders.items()}
    TREE.mkdir(parents=True, exist_ok=True)
    for link in filter(Path.is_symlink, TREE.iterdir()):
        link.unlink()
    for name, target in targets.items():
        (TREE / name).symlink_to(os.path.relpath(target, TREE), target_is_directory=target.is_dir())


if __name__ == "__main__":
    link_tree()
