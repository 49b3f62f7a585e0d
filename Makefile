# Each target sets up .venv first, if it is missing or older than the files that describe it.
PYTHON ?= python3
PY := .venv/bin/python
INSTALLED := .venv/.installed

.PHONY: book pdf data test test-book lab handouts lint bench check-pages check-install clean

# make book ARGS="-p full True"
book: $(INSTALLED)
	$(PY) tools/book.py $(ARGS)

pdf: book
	$(PY) tools/pdf.py

# make data ARGS=cadam fetches one data set
data: $(INSTALLED)
	$(PY) -m rivlib.datasets $(ARGS)

# make test ARGS=tests/hydraulics
test: $(INSTALLED)
	OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 $(PY) -m pytest -n 2 --dist loadfile \
		--ignore=tests/tools/test_book.py $(ARGS)

# These tests build small books, which takes a minute.
test-book: $(INSTALLED)
	$(PY) -m pytest tests/tools/test_book.py $(ARGS)

lab: $(INSTALLED)
	$(PY) -m jupyterlab $(ARGS)

# make handouts ARGS=--run executes them too
handouts: $(INSTALLED)
	$(PY) tools/handouts.py $(ARGS)

lint: $(INSTALLED)
	$(PY) -m ruff check
	$(PY) -m ruff format --check
	$(PY) -m mypy
	$(PY) tools/notebooks.py check

# make bench ARGS=NAME runs benchmarks/bench_NAME.py alone
bench: $(INSTALLED)
	$(PY) -m benchmarks $(ARGS)

check-pages: book
	$(PY) tools/check_pages.py

check-install: $(INSTALLED)
	$(PY) tools/check_install.py

# __pycache__ holds the compiled kernels too.
clean:
	rm -rf _build build dist .hypothesis .mypy_cache .pytest_cache .ruff_cache
	find benchmarks rivlib tests tools -name __pycache__ -prune -exec rm -rf {} +

$(PY):
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "rivlib needs Python 3.11 or later: try make PYTHON=python3.11" >&2; exit 1; }
	$(PYTHON) -m venv .venv || { rm -f $(PY); exit 1; }

$(INSTALLED): requirements.txt pyproject.toml | $(PY)
	$(PY) -m pip install --quiet -r requirements.txt
	$(PY) -m pip install --quiet --no-deps -e .
	touch $@
