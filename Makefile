# Each target sets up the virtual environment that it needs.
PYTHON ?= python3
DEV := .venv
DEMO := .venv-demo

.PHONY: test lint demo accuracy speed scale generated pins

# Two test processes fill the CPUs, so OpenBLAS's idle threads must not spin.
# Memory that is freed is kept, as new pages cost more than small meshes do.
test: $(DEV)/installed
	$(DEV)/bin/python -m compileall -q bids_sulcal
	OPENBLAS_NUM_THREADS=1 OPENBLAS_THREAD_TIMEOUT=4 \
	MALLOC_TOP_PAD_=67108864 MALLOC_MMAP_THRESHOLD_=33554432 MALLOC_TRIM_THRESHOLD_=268435456 \
	$(DEV)/bin/python -m pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder

lint: $(DEV)/installed
	$(DEV)/bin/ruff check .
	$(DEV)/bin/ruff format --check .
	$(DEV)/bin/mypy

accuracy speed scale: $(DEV)/installed
	$(DEV)/bin/python -m benchmarks.$@

generated: $(DEV)/installed
	$(DEV)/bin/python -m tests.test_docs
	$(DEV)/bin/python -m bids_sulcal.cli.boutiques > boutiques.json

pins:
	$(PYTHON) -m venv --clear .venv-pins
	.venv-pins/bin/pip install --quiet .
	sed -i '/^[^#]/d' container/requirements.txt
	.venv-pins/bin/pip freeze --exclude bids-sulcal >> container/requirements.txt

demo: $(DEMO)/installed
	$(DEMO)/bin/python examples/demo.py demo

$(DEV)/installed: pyproject.toml
	$(PYTHON) -m venv $(DEV)
	$(DEV)/bin/python -m pip install --quiet --editable '.[dev]'
	touch $@

$(DEMO)/installed: pyproject.toml
	$(PYTHON) -m venv $(DEMO)
	$(DEMO)/bin/python -m pip install --quiet --editable '.[example]' || { \
		echo "pycortex could not be installed (it needs a C compiler); going on without it."; \
		$(DEMO)/bin/python -m pip install --quiet --editable .; }
	touch $@
