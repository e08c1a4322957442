PYTHON ?= python3
VENV ?= .venv
# A network namespace with loopback only, where the system allows one.
ISOLATED = $(VENV)/bin/python tests/loopback_only.py

.PHONY: demo test lint test-install test-browser test-cluster bench

demo: $(VENV)
	$(VENV)/bin/sweep run demo

test: $(VENV)
	$(ISOLATED) $(VENV)/bin/python -m pytest -q

lint: $(VENV)
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy

test-install: $(VENV)
	$(VENV)/bin/python -m pytest -q -m install

# A failed install leaves the folder looking old, so that the next make tries again.
$(VENV): pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=...")'
	test -x $(VENV)/bin/pip || $(PYTHON) -m venv $(VENV)
	touch -t 200001010000 $(VENV)
	$(VENV)/bin/pip install --quiet --editable '.[dev]'
	touch $(VENV)
