PYTHON ?= python3
BIN := .venv/$(if $(filter Windows_NT,$(OS)),Scripts,bin)

.PHONY: demo test lint wheel-check bench reference

demo: .venv/has-base
	$(BIN)/braidtrack run scenarios/demo.toml

test: .venv/has-dev
	$(BIN)/python -m pytest -q -n auto --dist worksteal

lint: .venv/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

wheel-check:
	$(PYTHON) scripts/check_wheel.py

bench: .venv/has-base
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/crowd.py
	$(BIN)/python benchmarks/waiting.py

reference: .venv/has-base
	$(BIN)/python scripts/make_reference.py

.venv/has-base: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

.venv/has-dev: .venv/has-base
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	@touch $@
