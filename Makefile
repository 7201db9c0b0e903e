PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test slow seeds lint docs installed

demo: .venv/installed
	$(BIN)/mispectrum demo

# The tests start hundreds of processes, none of which should have to compile the source.
test: .venv/installed
	$(BIN)/python -m compileall -q mispectrum processors sim_sources sinks streamer
	$(BIN)/python -m pytest -n 3 -q -m "not slow"

slow: .venv/installed
	$(BIN)/python -m pytest -n 3 -q -m slow

installed:
	$(PYTHON) .ci/check_install.py

seeds: .venv/installed
	for n in 1 2 3 4 5 6 7 8 9 10; do $(BIN)/python -m pytest -n 2 -q -m statistical --reseed $$n || failed=1; done; \
	test -z "$$failed"

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Built afresh, since a page that is not read again gives no warning. Any warning fails it.
docs: .venv/docs-installed
	rm -rf build/site
	$(BIN)/python -m sphinx -q -W -c docs/site . build/site
	@echo "Open build/site/index.html"

.venv/docs-installed: .venv/installed
	$(BIN)/python -m pip install -q -c constraints.txt -e ".[docs]"
	touch $@

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install -q -c constraints.txt -e ".[dev]"
	touch $@
