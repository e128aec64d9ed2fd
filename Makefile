# Each target sets up the virtual environment that it needs.
PYTHON ?= python3
DEV := .venv
DEMO := .venv-demo

.PHONY: test lint demo accuracy speed

test: $(DEV)/installed
	$(DEV)/bin/python -m pytest

lint: $(DEV)/installed
	$(DEV)/bin/ruff check .
	$(DEV)/bin/ruff format --check .
	$(DEV)/bin/mypy

accuracy speed: $(DEV)/installed
	$(DEV)/bin/python -m benchmarks.$@

demo: $(DEMO)/installed
	$(DEMO)/bin/python examples/demo.py demo

$(DEV)/installed: pyproject.toml
	$(PYTHON) -m venv $(DEV)
	$(DEV)/bin/python -m pip install --quiet --editable '.[dev]'
	touch $@

$(DEMO)/installed: pyproject.toml
	$(PYTHON) -m venv $(DEMO)
	$(DEMO)/bin/python -m pip install --quiet --editable '.[example]' || { \
		echo "pycortex could not be installed (it needs a C compiler); installing nilearn instead."; \
		$(DEMO)/bin/python -m pip install --quiet --editable . nilearn; }
	touch $@
