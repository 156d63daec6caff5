PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint docs schema benchmark

demo: .venv/.installed
	$(BIN)/mspire demo

test: .venv/.dev
	$(BIN)/pytest --numprocesses 2 --dist loadfile -rs

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: .venv/.installed
	$(BIN)/python -m mspire_py.cli.reference > docs/commands.md

schema: .venv/.installed
	$(BIN)/python -m mspire_py.store.documentation schema

benchmark: .venv/.benchmarks
	$(BIN)/python benchmarks/ingest.py
	$(BIN)/python benchmarks/alignment.py
	$(BIN)/python benchmarks/transfer.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.dev .venv/.benchmarks: .venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@ .venv/.installed
