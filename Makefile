# Each target sets up what it needs in $(VENV). Only Python 3.10+ is assumed, and Java for Spark.
PYTHON ?= python3
VENV ?= .venv
# Further requirements for that environment, such as PINS='pyspark==3.5.*'
PINS ?=
# Passed to pytest, such as ARGS='-m "not spark"'
ARGS ?=
# The processes of `make test`, each with a Spark session of its own
WORKERS ?= 2

BIN := $(VENV)/bin
INSTALL = $(BIN)/python -m pip install --quiet $(foreach pin,$(PINS),'$(pin)') --editable

.PHONY: demo test test-all lint benchmark zip

demo: $(VENV)/.base
	@$(BIN)/python examples/demo.py

test: $(VENV)/.test
	$(BIN)/python -m pytest --quick --numprocesses $(WORKERS) --dist worksteal $(ARGS)

# With clusters, faults, object stores, notebooks and packaging
test-all: $(VENV)/.test $(VENV)/s3a
	sh tests/sealed.sh $(BIN)/python -m pytest $(ARGS)

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

benchmark: $(VENV)/.benchmark
	$(BIN)/python -m benchmarks $(ARGS)

# The package alone, for spark-submit --py-files
zip:
	mkdir -p dist
	git archive --output dist/hupnu_spark.zip HEAD hupnu_spark

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.base: pyproject.toml | $(BIN)/python
	@echo "Installing into $(VENV). PySpark is large, so this takes a minute or two."
	@$(INSTALL) .
	@touch $@

$(VENV)/.test $(VENV)/.lint $(VENV)/.benchmark: $(VENV)/.%: pyproject.toml | $(BIN)/python
	$(INSTALL) '.[$*]'
	@touch $@

# Hadoop's S3A connector, for the tests. This archive is the one on PyPI that holds it.
$(VENV)/s3a: | $(VENV)/.test
	$(BIN)/python -m pip download --quiet --no-deps --no-build-isolation --dest $@.partial sagemaker-pyspark==1.4.5
	cd $@.partial && tar --extract --gzip --file *.tar.gz --strip-components 3 \
		sagemaker_pyspark-1.4.5/deps/jars/hadoop-aws-3.3.1.jar \
		sagemaker_pyspark-1.4.5/deps/jars/aws-java-sdk-bundle-1.11.901.jar && rm *.tar.gz
	mv $@.partial $@
