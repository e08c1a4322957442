PYTHON ?= python3
VENV ?= .venv
EXTRA = dev
# A network namespace with loopback only, where the system allows one.
ISOLATED = $(VENV)/bin/python tests/loopback_only.py
NEEDS_PYTHON = @$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=...")'
LOWEST = build/venv-lowest
# Many tests wait for other processes, so three workers suit even two cores.
SIDE_BY_SIDE = --numprocesses 3 --dist worksteal
# Of the slow tests, the oldest libraries get those that lean on Ray's private parts, pandas or SciPy.
SLOW_ON_LOWEST = tests/sweep/engine/test_machines.py tests/sweep/cluster/test_address.py tests/test_docs.py \
	tests/sweep/analysis tests/sweep/reporting
SEAWEEDFS = build/seaweedfs/bin/weed
ON_WINDOWS = tests/windows tests/sweep/engine/test_logs.py tests/sweep/engine/test_as_a_guest.py \
	tests/sweep/engine/test_unattended.py -m "" -k "not jupyter and not private_ray"

# The installs leave byte-compiling to the first import, whose work must then be kept.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-lowest test-slow lint docs test-install test-browser test-bucket test-autoscaler \
	test-cluster test-slurm test-windows soak fuzz bench

demo: $(VENV)/bin/sweep
	$(VENV)/bin/sweep run demo

test: $(VENV)
	$(ISOLATED) $(VENV)/bin/python -m pytest -q $(SIDE_BY_SIDE)

# Another Numba would overwrite the usual kernel cache.
test-lowest: $(LOWEST)
	NUMBA_CACHE_DIR=$(CURDIR)/$(LOWEST)/kernels $(MAKE) test test-slow VENV=$(LOWEST) SLOW_TESTS="$(SLOW_ON_LOWEST)"

lint: $(VENV)
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy
	$(VENV)/bin/lint-imports --no-cache

# The pages link to the README and the examples, so the site is built from a copy of all three.
docs: build/venv-docs
	rm -rf build/manual && mkdir build/manual
	cp -R README.md CHANGELOG.md CONTRIBUTING.md docs examples build/manual
	build/venv-docs/bin/mkdocs build --strict

test-slow: $(VENV)
	$(ISOLATED) $(VENV)/bin/python -m pytest -q -m slow $(SIDE_BY_SIDE) $(SLOW_TESTS)

test-browser: $(VENV)
	$(ISOLATED) $(VENV)/bin/python -m pytest -q -rs -m browser

test-bucket: $(VENV) $(SEAWEEDFS)
	$(ISOLATED) $(VENV)/bin/python -m pytest -q -m bucket $(SIDE_BY_SIDE)

test-autoscaler: $(VENV)
	$(ISOLATED) $(VENV)/bin/python -m pytest -q -m autoscaler

test-windows: $(VENV) build/windows/complete
	$(ISOLATED) bash tests/windows/wine.sh -m pytest -q -p no:cacheprovider $(ON_WINDOWS)

test-install: $(VENV)
	$(VENV)/bin/python -m pytest -q -m install

# 100,000 mangled files, under a cap on memory and on the time for each. It takes about 17 minutes.
fuzz: $(VENV)
	$(VENV)/bin/python -m tests.scenarios.files.fuzzing 100000

# The peers get an environment of their own. ONLY="search engine" picks some of the benchmarks.
bench: $(SEAWEEDFS)
	$(MAKE) build/venv-bench VENV=build/venv-bench EXTRA=bench
	build/venv-bench/bin/python tests/loopback_only.py build/venv-bench/bin/python -m benchmarks $(ONLY)

# Without the hosts, pytest says that the tests were skipped, and why.
test-cluster: $(VENV) $(SEAWEEDFS)
	if bash tests/sweep/cluster/hosts.sh --possible; then \
		$(MAKE) build/wheels/complete && bash tests/sweep/cluster/hosts.sh $(VENV)/bin/python -m pytest -q -m cluster; \
	else $(VENV)/bin/python -m pytest -q -rs -m cluster; fi

test-slurm: $(VENV)
	if bash tests/sweep/cluster/slurm.sh --possible; then \
		bash tests/sweep/cluster/slurm.sh $(VENV)/bin/python -m pytest -q -m slurm; \
	else $(VENV)/bin/python -m pytest -q -rs -m slurm; fi

# SOAK="--seed 7 --faults 500" throws other faults, or more.
soak: $(VENV) $(SEAWEEDFS)
	$(ISOLATED) $(VENV)/bin/python -m tests.soak $(SOAK)

# The hosts have no way out. They get the versions that are installed here, so that their results are ours.
build/wheels/complete: pyproject.toml sweep/cluster/ray-version.txt $(VENV)
	rm -rf build/wheels && mkdir -p build/wheels
	$(VENV)/bin/pip list --format=freeze --exclude sensor-sweep --exclude ray >build/wheels/versions.txt
	$(VENV)/bin/pip download --quiet --dest build/wheels --constraint build/wheels/versions.txt \
		--constraint sweep/cluster/ray-version.txt . hatchling
	touch $@

# The API reference is read from the source without importing it, so none of our libraries is needed.
build/venv-docs:
	$(PYTHON) -m venv $@
	$@/bin/pip install --quiet 'mkdocs>=1.6,<2' mkdocstrings-python || { rm -rf $@; false; }

# An S3 server.
$(SEAWEEDFS):
	micromamba create --yes --quiet --prefix $(CURDIR)/build/seaweedfs --channel conda-forge seaweedfs

build/windows/complete: pyproject.toml | $(VENV)
	bash tests/windows/wine.sh --install $(VENV)/bin/uv

build/lowest.txt: pyproject.toml
	mkdir -p build
	$(PYTHON) scripts/lowest_versions.py >$@
$(LOWEST): build/lowest.txt
$(LOWEST): PIP_OPTIONS = --constraint build/lowest.txt

# All that the demo needs. The folder is left looking old, so that the other targets add their tools to it.
$(VENV)/bin/sweep: pyproject.toml
	$(NEEDS_PYTHON)
	@$(PYTHON) scripts/install_for_demo.py $(VENV); status=$$?; touch -c -t 200001010000 $(VENV); exit $$status

# A failed install leaves the folder looking old, so that the next make tries again.
$(sort $(VENV) $(LOWEST)): pyproject.toml
	$(NEEDS_PYTHON)
	test -x $@/bin/pip || $(PYTHON) -m venv $@
	touch -t 200001010000 $@
	$@/bin/pip install --quiet --no-compile $(PIP_OPTIONS) --editable '.[$(EXTRA)]'
	touch $@
