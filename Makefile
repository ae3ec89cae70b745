PYTHON ?= python3
VENV ?= .venv
ENGINE ?= docker
BASE ?= python:3.12-slim
BIN := $(VENV)/bin
INSTALL := -m pip install --quiet --disable-pip-version-check --editable

.PHONY: run test lint check-install image snapshot bench clean

run: $(VENV)/.runtime
	$(BIN)/sabr serve $(ARGS)

test: $(VENV)/.dev
	$(BIN)/sabr warm
	$(BIN)/python -m pytest --numprocesses=2 --dist=loadfile --no-loadscope-reorder $(ARGS)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

check-install: $(VENV)/.dev
	$(BIN)/python -m tests.installed

image: $(VENV)/.runtime
	$(BIN)/python -m tests.image $(ENGINE) $(BASE)

# Run the tests first: they compare the routes with this file, and refuse a break.
snapshot: $(VENV)/.dev
	$(BIN)/python -c "import json, app.main; print(json.dumps(app.main.create_app().openapi(), indent=1))" > docs/openapi.json

bench: .venv-bench/.bench
	.venv-bench/bin/python -m benchmarks $(ARGS)

clean:
	rm -rf $(VENV) .venv-bench build dist

%/bin/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv $*

$(VENV)/.runtime: pyproject.toml | $(BIN)/pip
	$(BIN)/python $(INSTALL) '.[plot]'
	@touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/pip
	$(BIN)/python $(INSTALL) '.[dev]'
	@touch $@ $(VENV)/.runtime

# The peers get an environment of their own: PyFENG is under the GPL, and brings pandas.
.venv-bench/.bench: pyproject.toml | .venv-bench/bin/pip
	.venv-bench/bin/python $(INSTALL) '.[bench]'
	@touch $@
