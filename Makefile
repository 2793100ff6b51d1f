PYTHON ?= python3
BIN := .venv/bin

.PHONY: app demo test lint benchmark reference

# On a copy, as the app writes each choice into the job.
app: .venv/.runtime
	test -d build/demo || (mkdir -p build && cp -R fixtures/demo build/demo)
	$(BIN)/setout serve build/demo

demo: .venv/.runtime
	$(BIN)/setout run fixtures/demo

test: .venv/.test
	$(BIN)/python -m pytest -q -n auto

lint: .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: .venv/.runtime
	$(BIN)/python -m benchmarks

reference: .venv/.test
	$(BIN)/python -m tests.reference_pages

.venv/.runtime: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.test: .venv/.runtime
	$(BIN)/python -m pip install --quiet --editable ".[test]"
	touch $@

.venv/.lint: .venv/.runtime
	$(BIN)/python -m pip install --quiet --editable ".[lint]"
	touch $@
