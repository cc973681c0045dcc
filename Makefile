PYTHON ?= python3
BIN := .venv/bin
LAYERS := analysis optimizers policies scenarios sim support

.PHONY: demo test test-slow lint bench docs tree

demo: .venv/.installed
	$(BIN)/wearsim run scenarios/examples/sugar-terminal --out results/sugar-terminal
	$(BIN)/wearsim run scenarios/examples/grid-1 --out results/grid-1

# The tests start the command many times. Where bytecode is not saved by itself, each would compile the source anew.
test: .venv/.installed-test
	@$(BIN)/python -m compileall -q app $(LAYERS)
	$(BIN)/pytest -q -n 2 --dist loadgroup -m "not slow"

test-slow: .venv/.installed-test
	$(BIN)/pytest -q -n 2 --dist loadgroup -m slow

lint: .venv/.installed-lint tree
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	PYTHONPATH=build/tree $(BIN)/lint-imports
	$(BIN)/pyright app/api/run.py tests/studies.py  # as an editor would, it must find every layer

bench: .venv/.installed-bench
	$(BIN)/python -m benchmarks

docs: .venv/.installed
	$(BIN)/python docs/generate.py

tree:
	@$(PYTHON) .ci/link_tree.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

.venv/.installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[test,$*]'
	@touch $@ .venv/.installed
