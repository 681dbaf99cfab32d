PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint generated

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.base: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

# .venv/.dev and .venv/.bench stand for the extras of those names.
.venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable ".[$*]"
	touch $@

demo: .venv/.base
	$(BIN)/dpdsl align affine_global examples/alpha.faa examples/beta.faa -p matrix=BLOSUM62 -p gap_open=-12 -p gap_extend=-2

test: .venv/.dev
	$(BIN)/pytest -q -n auto

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/mypy
	$(BIN)/python -m dpdsl.regenerate --check

generated: .venv/.base
	$(BIN)/python -m dpdsl.regenerate
