# Each target sets up what it needs in .venv. PYTHON chooses the interpreter: 3.11 to 3.14.
PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
KERNELS := $(shell find mr hdfs_tools -name '*.pyx' -o -name '*.pxd')
CLUSTER := $(BIN)/python -m tests.trial_cluster
export PATH := $(BIN):$(PATH)

.PHONY: demo docs test test-slow test-postgres test-spark test-hadoop test-yarn test-outages test-kerberos
.PHONY: test-hosts test-releases test-floors test-spark-3 hadoop-jars hadoop-up hadoop-down lint bench wheel clean

demo: $(VENV)/with-nothing
	$(BIN)/graphmr generate rmat --scale 16 --seed 1 -o build/demo.tsv --overwrite --quiet
	$(BIN)/graphmr triangles build/demo.tsv
	@echo; echo 'To use the graphmr command in this shell: source $(VENV)/bin/activate'

test: $(VENV)/with-dev
	$(BIN)/pytest -q -n 2 -m 'not hadoop and not slow and not postgres and not spark'

test-slow: $(VENV)/with-dev
	$(BIN)/pytest -q -n 2 -m 'slow and not hadoop and not postgres'

# Each test process starts a server of its own, on loopback.
test-postgres: $(VENV)/with-dev
	$(BIN)/pytest -q -n 2 -m 'postgres and not hadoop'

# With executors of its own, cut off from the network.
test-spark: $(VENV)/with-dev $(VENV)/with-spark
	$(CLUSTER) run --no-hadoop pytest -q tests/spark --durations 5

# One case on the oldest Spark that is supported. It comes first on the path of the driver and its executors.
test-spark-3: $(VENV)/with-dev $(VENV)/with-spark $(VENV)/spark-3
	PYTHONPATH=$(abspath $(VENV))/spark-3 $(CLUSTER) run --no-hadoop pytest -q tests/spark -k 'on_a_graph and sizes and text'

$(VENV)/spark-3: $(VENV)/pyvenv.cfg
	$(BIN)/pip install --quiet --upgrade --target $@ 'pyspark==3.5.*'

# On clusters of their own, cut off from the network. GRAPHMR_TEST_YARN=1 runs every job on YARN.
test-hadoop: test-yarn test-outages test-kerberos

test-yarn: $(VENV)/with-dev $(VENV)/with-spark
	$(CLUSTER) run pytest -q -n 2 -m 'hadoop and not outage and not kerberos and not hosts' -k '$(ONLY)' --durations 10

test-outages: $(VENV)/with-dev
	$(CLUSTER) run pytest -q -m outage tests/hadoop

test-kerberos: $(VENV)/with-dev
	$(CLUSTER) run --kerberos pytest -q -m kerberos tests/hadoop

# On a client and three nodes that share nothing. It needs root.
# Here and for test-yarn, ONLY picks tests as pytest's -k does.
test-hosts: $(VENV)/with-dev $(VENV)/with-spark
	$(CLUSTER) run --hosts pytest -q tests/hosts -k '$(ONLY)' --durations 5

# Against builds of the earlier releases.
test-releases: $(VENV)/with-dev
	$(BIN)/python -m tests.releases

# The quick tests with the oldest version of each dependency that setup.cfg allows.
test-floors:
	$(MAKE) VENV=build/floors build/floors/with-dev
	sed -nE '/^install_requires/,/^$$/s/^ *([a-z0-9]+)>=([0-9.]+)$$/\1==\2.*/p' setup.cfg | xargs build/floors/bin/pip install --quiet
	$(MAKE) VENV=build/floors test

# A cluster also fetches them when it first starts.
hadoop-jars: $(VENV)/pyvenv.cfg
	$(CLUSTER) fetch

# A trial cluster; it needs Java and Maven. STATE names its folder, for both targets.
hadoop-up: $(VENV)/pyvenv.cfg
	@$(CLUSTER) up $(if $(STATE),--state '$(STATE)')

hadoop-down: $(VENV)/pyvenv.cfg
	@$(CLUSTER) down $(if $(STATE),--state '$(STATE)')

lint: $(VENV)/with-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/with-docs
	$(BIN)/sphinx-build --quiet --fail-on-warning docs build/site
	@echo 'The manual is in build/site/index.html'

# ONLY names sections to measure again, as in: make bench ONLY="speed history"
bench: $(VENV)/with-bench
	$(BIN)/python -m benchmarks $(ONLY)

# An sdist in dist/, and from it a wheel for PYTHON. auditwheel names the oldest Linux that the wheel runs on.
wheel:
	$(PYTHON) -m venv --clear build/wheel
	build/wheel/bin/pip install --quiet build auditwheel patchelf
	build/wheel/bin/python -m build --outdir build/wheel/made
	PATH="$(abspath build/wheel/bin):$$PATH" auditwheel repair --wheel-dir dist build/wheel/made/*.whl
	cp build/wheel/made/*.tar.gz dist

clean:
	rm -rf $(VENV) build dist *.egg-info
	find mr hdfs_tools -name '*.so' -delete

$(VENV)/pyvenv.cfg:
	$(PYTHON) -m venv $(VENV)

$(VENV)/with-nothing: $(VENV)/pyvenv.cfg setup.cfg setup.py $(KERNELS)
	$(BIN)/pip install --quiet --editable .
	$(BIN)/python -m compileall -q graphmr pipelines mr emr hdfs_tools
	touch $@

# graphmr itself is installed by now, so pip adds an extra's packages and does not compile the kernels again.
$(VENV)/with-%: $(VENV)/with-nothing
	$(BIN)/pip install --quiet --no-compile 'graphmr[$*]'
	touch $@
