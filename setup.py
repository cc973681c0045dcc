"""An editable install also makes the tree of links that editors need. All else is in pyproject.toml."""

import runpy

from setuptools import setup
from setuptools.command.editable_wheel import editable_wheel


class EditableWithTree(editable_wheel):
    def run(self) -> None:
        super().run()
        try:
            runpy.run_path(".ci/link_tree.py", run_name="__main__")
        except OSError as error:  # Windows makes links only in Developer Mode
            self.warn(f"Editors will not find wearsim, since build/tree could not be made: {error}")


setup(cmdclass={"editable_wheel": EditableWithTree})
