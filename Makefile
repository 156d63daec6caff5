PYTHON ?= python3
BIN := .venv/bin
MOKAPOT := .venv/mokapot/bin/mokapot
PARSE_SDRF := .venv/sdrf/bin/parse_sdrf
# pip compiles a wheel's modules, but not those of an editable install.
COMPILE := $(BIN)/python -m compileall -q mspire_py cli migrations

.PHONY: demo test lowest lint docs schema benchmark

demo: .venv/.installed
	$(BIN)/mspire demo

test: .venv/.dev $(MOKAPOT) $(PARSE_SDRF)
	$(BIN)/pytest --numprocesses 2 --dist loadfile -rs
	$(BIN)/pytest --spawn --quiet tests/services/test_ingest.py -k "sqlite or worker"

# The lowest versions that pyproject.toml allows, on the tests that need no other program.
lowest: .venv/.dev
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python .venv/lowest
	$(BIN)/uv pip install --quiet --python .venv/lowest --resolution lowest-direct --editable ".[web,postgres]"
	$(BIN)/uv pip install --quiet --python .venv/lowest pytest hypothesis
	.venv/lowest/bin/pytest --quiet -k "not postgresql" tests/services/test_analyze.py tests/services/test_ions.py

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: .venv/.installed
	$(BIN)/python -m mspire_py.cli.reference > docs/commands.md

schema: .venv/.installed
	$(BIN)/python -m mspire_py.store.documentation schema

benchmark: .venv/.dev $(MOKAPOT)
	for name in ingest pipelines error_rates alignment transfer quality differential labels matching lange scale report pages; do $(BIN)/python benchmarks/$$name.py || exit; done

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	$(COMPILE)
	touch $@

.venv/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	$(COMPILE)
	touch $@ .venv/.installed

# It needs older libraries than mspire does.
$(MOKAPOT): | $(BIN)/python
	$(PYTHON) -m venv .venv/mokapot
	.venv/mokapot/bin/pip install --quiet --no-compile mokapot==0.10.0 "numpy<2" "pandas<2.2" "scikit-learn<1.6"

$(PARSE_SDRF): | $(BIN)/python
	$(PYTHON) -m venv .venv/sdrf
	.venv/sdrf/bin/pip install --quiet sdrf-pipelines==0.1.6
