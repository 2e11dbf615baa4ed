PYTHON ?= python3
VENV ?= .venv

.PHONY: demo test lint docs benchmark

demo: $(VENV)/installed
	$(VENV)/bin/phasebias compare --out report

test: $(VENV)/installed-dev
	$(VENV)/bin/pytest -q -n 2

lint: $(VENV)/installed-dev
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy

docs: $(VENV)/installed-dev
	$(VENV)/bin/python docs/make_reference.py
	$(VENV)/bin/mkdocs build

benchmark: $(VENV)/installed-dev
	$(VENV)/bin/python benchmarks/run.py

$(VENV)/bin/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(VENV)/bin/pip
	$(VENV)/bin/pip install --quiet --editable .
	touch $@

$(VENV)/installed-dev: pyproject.toml | $(VENV)/bin/pip
	$(VENV)/bin/pip install --quiet --editable '.[dev]'
	touch $@ $(VENV)/installed
