# As requires-python in pyproject.toml. colour-science sets the upper end.
SUPPORTED = 3.11 3.12 3.13 3.14
CANDIDATES = $(if $(PYTHON),'$(PYTHON)',python3 $(SUPPORTED:%=python%) python)
IS_SUPPORTED = -c 'import sys; sys.exit("%d.%d" % sys.version_info[:2] not in sys.argv)' $(SUPPORTED)
NEEDS = paintqc needs Python $(firstword $(SUPPORTED)) to $(lastword $(SUPPORTED))
VENV ?= .venv
PORT ?= 8000
BIN = $(VENV)/bin
INSTALL = $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
PYTEST = $(BIN)/python -m pytest -n 4 --dist worksteal

.PHONY: run test test-all lint venv

run: $(VENV)/.product
	$(BIN)/paintqc demo --port $(PORT)

test: $(VENV)/.tools
	$(BIN)/python -m compileall -q app drivers formulas migrations paintqc
	$(PYTEST) -m "not long"

test-all: test
	$(PYTEST) -m long

lint: $(VENV)/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32
	$(BIN)/lint-imports

venv:
	@if [ -e $(BIN)/python ]; then \
	    $(BIN)/python $(IS_SUPPORTED) && exit; \
	    echo "$(NEEDS), but $(VENV) has $$($(BIN)/python -V 2>&1). Delete $(VENV), and try again." >&2; \
	    exit 1; \
	fi; \
	for python in $(CANDIDATES); do \
	    if $$python $(IS_SUPPORTED) 2> /dev/null; then \
	        echo "$$python -m venv $(VENV)"; \
	        exec $$python -m venv $(VENV); \
	    fi; \
	done; \
	echo "$(NEEDS), and found none among: $(CANDIDATES)." >&2; \
	echo "Install one, or say where it is: make run PYTHON=/path/to/python" >&2; \
	exit 1

$(VENV)/.product: pyproject.toml constraints.txt | venv
	$(INSTALL) -e .
	touch $@

$(VENV)/.tools: pyproject.toml constraints.txt | venv
	$(INSTALL) -e '.[test,lint]'
	touch $@ $(VENV)/.product
