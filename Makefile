# Every target sets up what it needs in .venv, so each works first thing in a fresh clone.

PYTHON ?= python3
PORT ?= 9092
# Tests mostly wait for Kafka's timeouts, so more processes than cores pay off.
JOBS ?= 6
# The tests start Python hundreds of times, and each start would compile all its imports anew.
unexport PYTHONDONTWRITEBYTECODE

BIN := .venv/bin
SETTING_UP := $(PYTHON) -m building.progress "Setting up"
# The install leaves compiling to `make compile`, which shows its progress.
INSTALL := POND_UNCOMPILED=1 $(BIN)/uv pip install --system-certs --python $(BIN)/python --group compile --editable
# NumPy's threads spin for a while in each process that imports it.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses $(JOBS) --dist loadgroup
IMAGE_PYTHON := 3.13
LOCK := $(BIN)/uv pip compile --quiet --system-certs --python $(BIN)/python --python-version $(IMAGE_PYTHON) \
	--python-platform x86_64-manylinux_2_39 --only-binary :all: --generate-hashes --no-header --no-annotate

.PHONY: help demo compile test test-long lint kafka chaos bench dashboard lock deploy-check release-check

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "make %-13s %s\n", $$1, $$2 }' $(MAKEFILE_LIST)

demo: .venv/.base ## Watch the real worker learn from simulated traffic
	$(BIN)/streamer demo $(ARGS)

compile: .venv/.base ## Compile the core again, if it has been edited
	@$(BIN)/python -m building

test: .venv/.dev compile ## Run all but the long tests, or some: ARGS="tests/worker -k frozen"
	$(PYTEST) -m "not long" $(ARGS)

test-long: .venv/.dev compile ## Run the long tests: the other faults, and brokers that are killed or secured
	$(PYTEST) -m long $(ARGS)

lint: .venv/.dev ## Check style, types and the direction of imports
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

kafka: .venv/.base ## Run Apache Kafka on 127.0.0.1:9092 (or PORT=...); needs Java and Maven
	@exec $(BIN)/python -m tests.support.broker $(PORT)

chaos: compile ## Put steady traffic through 500 faults, and check each job
	$(BIN)/python -m tests.release.chaos $(ARGS)

bench: .venv/.bench compile ## Measure speed against Kafka's ceiling and against peers
	$(BIN)/python -m benchmarks $(ARGS)

dashboard: .venv/.dev ## Write the Grafana dashboard's JSON again from its source
	$(BIN)/python -m deploy.grafana.dashboard

lock: | $(BIN)/uv ## Lock the image's dependencies again; ARGS=--upgrade takes the newest
	$(LOCK) pyproject.toml --extra avro --extra protobuf --extra msk -o deploy/locks/image.txt $(ARGS)
	echo hatchling | $(LOCK) - --group compile -o deploy/locks/builder.txt $(ARGS)

deploy-check: .venv/.dev .venv/tools ## Check deploy/ with Compose, actionlint, Kubernetes and the image's Python
	$(BIN)/pytest tests/deploy/with_real_tools.py

release-check: .venv/.dev compile ## Upgrade from the last release under traffic, and install the wheel with each extra
	$(BIN)/pytest tests/release/upgrade.py tests/release/wheel.py $(ARGS)

.venv/tools: | $(BIN)/uv
	@command -v micromamba >/dev/null || { echo "micromamba is needed, to install the tools." >&2; exit 1; }
	micromamba create --quiet --yes --prefix "$(CURDIR)/$@" --channel conda-forge \
		actionlint shellcheck docker-compose etcd kubernetes-client kubernetes-server python=$(IMAGE_PYTHON)

$(BIN)/uv:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "Python 3.11 or later is needed. Name one with PYTHON=..." >&2; exit 1; }
	@$(SETTING_UP) "making .venv" $(PYTHON) -m venv .venv
	@$(SETTING_UP) "installing uv" $(BIN)/python -m pip install --quiet --disable-pip-version-check uv

.venv/.base: pyproject.toml | $(BIN)/uv
	$(INSTALL) .
	@touch $@

.venv/.dev .venv/.bench: .venv/.%: pyproject.toml streamer/testing/plugin.py | $(BIN)/uv
	$(INSTALL) ".[$*]"
	@touch $@ .venv/.base
