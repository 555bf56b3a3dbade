PYTHON ?= python3
BIN := .venv/bin
# Many tests wait on a stream in real time, so there are more workers than cores.
WORKERS ?= $(shell echo $$((2 * $$(getconf _NPROCESSORS_ONLN))))
C_SOURCES := $(shell find capedge/core -name '*.[ch]')

.PHONY: demo test lint

demo: .venv/runtime.stamp
	$(BIN)/capedge stream --demo $(ARGS)

test: .venv/dev.stamp
	$(BIN)/pytest -n $(WORKERS) --dist worksteal $(ARGS)

lint: .venv/dev.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/runtime.stamp: pyproject.toml setup.py $(C_SOURCES) | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

# An older pip takes twice as long over these.
.venv/dev.stamp: pyproject.toml setup.py $(C_SOURCES) | $(BIN)/pip
	PIP_COMPILE=0 $(BIN)/pip install --quiet "pip>=25.1"
	PIP_COMPILE=0 $(BIN)/pip install --quiet --editable ".[dev]"
	touch $@ .venv/runtime.stamp
