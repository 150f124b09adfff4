# Each target sets up what it needs, in .venv. Choose the interpreter with: make test PYTHON=python3.12
PYTHON ?= python3
# The newest Python for which Ray is built.
NEWEST_PYTHON ?= python3.14
BIN := .venv/bin
# The tests start hundreds of processes, each of which would compile every module that it imports.
unexport PYTHONDONTWRITEBYTECODE

PIP := pip install --quiet --disable-pip-version-check
# A short fit with and without Ray, every command and file format, and the stored runs.
SHORT := tests/cli/test_commands.py tests/cluster/test_repeating.py tests/store/test_opening.py tests/data
HOSTS_TESTS ?= tests/hosts
DELAYS ?= 0 1

.PHONY: demo docs test test-contract test-hosts test-versions test-lowest test-newest time-shards lint

demo: .venv/ready
	mkdir -p out
	test -f out/example.csv || $(BIN)/raydiff example -o out/example.csv
	$(BIN)/raydiff fit out/example.csv -o out/example.zarr --seed 1

# The manual, in out/site. Any warning fails the build: a broken link, a page left out, a faulty docstring.
docs: .venv/ready
	rm -rf out/site
	$(BIN)/sphinx-build --quiet --fail-on-warning --conf-dir docs/site . out/site
	@echo "Open out/site/index.html"

test: .venv/ready
	$(BIN)/pytest --numprocesses 2 --dist loadfile --ignore tests/hosts --ignore tests/contract

# What every part and every pair of parts must do, calibration included.
test-contract: .venv/ready
	$(BIN)/pytest --numprocesses 2 --dist loadgroup tests/contract

# Clusters, SLURM and an S3 server, on hosts made of network namespaces with no route out. It needs Linux, root,
# Debian's iproute2, slurm-wlm and munge, and micromamba to fetch MinIO. Choose tests with HOSTS_TESTS=FILE.
test-hosts: .venv/ready .venv-minio/ready
	@test "$$(id -u)" = 0 || { echo "This needs root, to make network namespaces."; exit 1; }
	@for program in ip unshare slurmctld slurmd sbatch munged; do command -v $$program > /dev/null || \
		{ echo "This needs $$program. On Debian: apt-get install iproute2 util-linux slurm-wlm munge"; exit 1; }; done
	PATH="$(CURDIR)/.venv-minio/bin:$$PATH" tests/hosts/bin/offline \
		$(BIN)/pytest --numprocesses 3 --dist loadfile $(HOSTS_TESTS)

# The shards' benchmark on two test hosts, with each delay in DELAYS (milliseconds, one way). It needs Linux, root,
# and Debian's iproute2, vde-switch and vde-wirefilter.
time-shards: .venv/ready
	PYTHONPATH=tests tests/hosts/bin/offline $(BIN)/python -m hosts.time_shards $(DELAYS)

# The lowest versions that pyproject.toml allows, on PYTHON; and NEWEST_PYTHON, with ArviZ. Each resumes the
# other's runs. They compile into a folder apart from .venv's, since numba keeps one version of a kernel in a
# folder for each Python. They share it, so that a resumed run finds its kernels.
# They run side by side with a process each, since two processes of one version would compile everything twice.
test-versions: .venv-lowest/ready .venv-newest/ready
	$(MAKE) --jobs 2 --output-sync test-lowest test-newest

test-lowest test-newest: export NUMBA_CACHE_DIR := $(CURDIR)/.venv-lowest/compiled

test-lowest: .venv-lowest/ready
	.venv-lowest/bin/pytest $(SHORT)

test-newest: .venv-lowest/ready .venv-newest/ready
	RAYDIFF_OTHER_PYTHON=$(CURDIR)/.venv-lowest/bin/python .venv-newest/bin/pytest $(SHORT)

lint: .venv/ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/windows

.venv/ready: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("raydiff needs Python 3.11 or later. Name one, as in: make demo PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	$(BIN)/$(PIP) --constraint constraints.txt --editable '.[dev,formats]'
	touch $@

.venv-lowest/ready: pyproject.toml .ci/lowest.py
	$(PYTHON) -m venv --clear .venv-lowest
	$(PYTHON) .ci/lowest.py > .venv-lowest/constraints.txt
	.venv-lowest/bin/$(PIP) --no-compile --constraint .venv-lowest/constraints.txt --editable '.[test,formats]'
	touch $@

.venv-newest/ready: pyproject.toml constraints.txt
	@command -v $(NEWEST_PYTHON) > /dev/null || { echo "This needs $(NEWEST_PYTHON). Install it, or name it with NEWEST_PYTHON="; exit 1; }
	$(NEWEST_PYTHON) -m venv --clear .venv-newest
	.venv-newest/bin/$(PIP) --no-compile --constraint constraints.txt --editable '.[test,formats]' arviz
	.venv-newest/bin/python -c 'import arviz'
	touch $@

.venv-minio/ready:
	@command -v micromamba > /dev/null || { echo "This needs micromamba, to install MinIO from conda-forge."; exit 1; }
	micromamba create --quiet --yes --prefix $(CURDIR)/.venv-minio --channel conda-forge minio-server
	touch $@
