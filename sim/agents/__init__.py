"""The agent engine: assets and crews are Mesa agents, and SimPy keeps the clock."""

import importlib
import multiprocessing

# Importing Mesa 3.3 forces "spawn" on the whole program, which may never have asked for Mesa.
_start_method = multiprocessing.get_start_method(allow_none=True)
importlib.import_module("mesa")
multiprocessing.set_start_method(_start_method, force=True)
