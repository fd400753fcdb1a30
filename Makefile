PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test quick lint

demo: .venv/base
	$(BIN)/python tools/make_example.py
	mkdir -p results
	$(BIN)/bene-ooc learn configs/commute.csv --out results/commute.svg
	@echo "The picture is results/commute.svg."

test: .venv/dev
	$(BIN)/python -m pytest -q -n auto --maxprocesses 4

quick: .venv/dev
	$(BIN)/python -m pytest -q -n auto --maxprocesses 4 -m 'not slow'

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

.venv/base: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install -q -e .
	touch $@

.venv/dev: .venv/base
	$(BIN)/python -m pip install -q -e '.[dev]'
	touch $@
