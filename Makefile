PYTHON ?= python3
BIN := .venv/bin
COMPILED ?= 40
SEED ?= 1
AS_ROOT = $(if $(filter 0,$(shell id -u)),,sudo)

.PHONY: demo wheel browser test test-all lint generated fuzz fuzz-files test-lowest test-safety test-install test-wheel bench bench-map
.PRECIOUS: .venv/.%

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.base: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

# .venv/.dev, .venv/.bench and .venv/.wheel stand for the extras of those names.
.venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable ".[$*]"
	touch $@

demo: .venv/.base
	$(BIN)/dpdsl align affine_global examples/alpha.faa examples/beta.faa -p matrix=BLOSUM62 -p gap_open=-12 -p gap_extend=-2
	$(BIN)/python examples/demo/mitochondria.py $(or $(DATA),../shared/data)

wheel: .venv/.wheel
	$(BIN)/python tests/check_wheel.py $(RECURRENCES)

# The tests of the pages skip without Chromium. This installs Debian's, unless there is one.
browser:
	command -v chromium || command -v chromium-browser || command -v google-chrome || { \
		$(AS_ROOT) apt-get update -qq && \
		$(AS_ROOT) env DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends chromium fonts-dejavu-core; }

test: .venv/.dev
	$(BIN)/pytest -q -n auto -m "not slow"

test-all: .venv/.dev
	$(BIN)/pytest -q -n auto

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/python -m dpdsl.api.regenerate --check

generated: .venv/.base
	$(BIN)/python -m dpdsl.api.regenerate

fuzz: COUNT ?= 500
fuzz: .venv/.dev
	NUMBA_OPT=1 DPDSL_FUZZ_COUNT=$(COUNT) DPDSL_FUZZ_COMPILED=$(COMPILED) DPDSL_FUZZ_SEED=$(SEED) $(BIN)/pytest -q -n auto -rP tests/*/test_random_*.py

fuzz-files: COUNT ?= 2500
fuzz-files: .venv/.base
	$(BIN)/python tests/mutation.py $(COUNT) $(SEED)

# Each `name>=version` of pyproject.toml becomes `name==version`, in an environment of its own.
test-lowest:
	$(PYTHON) -m venv build/lowest
	sed -n '/^dependencies/,/^\[project.scripts/p' pyproject.toml | grep -oE '"[^"]+>=[0-9.]+' \
		| sed -E 's/"//; s/\[.*\]//; s/>=/==/' | sort -u > build/lowest/pins.txt
	build/lowest/bin/pip install --quiet --constraint build/lowest/pins.txt --editable ".[dev]"
	build/lowest/bin/pytest -q $(or $(TESTS),-n auto)

test-safety: .venv/.dev
	NUMBA_BOUNDSCHECK=1 $(BIN)/pytest -q -n auto
	NUMBA_CPU_NAME=generic $(BIN)/pytest -q -n auto

test-wheel: .venv/.dev
	$(BIN)/python tests/check_wheel.py hamming dtw

test-install: .venv/.dev
	$(BIN)/python tests/check_install.py wheel sdist git

bench: .venv/.bench
	$(BIN)/python benchmarks/run.py $(PARTS) $(if $(AVX2),--avx2) $(if $(ONLY),--only '$(ONLY)') $(if $(DATA),--data $(DATA)) $(if $(CHART),--chart $(CHART))

# MAP is speed or mapper, and both by default. KINDS and CHART need a MAP.
bench-map: .venv/.bench
	for map in $(or $(MAP),speed mapper); do \
		$(BIN)/python benchmarks/$${map}_map.py --seed $(SEED) $(if $(COUNT),--count $(COUNT)) $(if $(AVX2),--avx2) \
			$(addprefix --kind ,$(KINDS)) $(if $(CHART),--chart $(CHART)) || exit; \
	done
