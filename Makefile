# make run       minimise MODEL on WORKERS workers, through the three stages
# make test      run every test; PRISM=COMMAND adds those that need PRISM
# make lint      formatting, clippy, rustdoc, ruff and mypy
# make bench     the benchmark: see docs/performance.md
# make bench-sources TABLE=FILE   from sources to their values, beside Storm: see docs/prism.md
# make scaling   memory and traffic from 1 to 32 ranks: see docs/clusters.md
# make wheel     the Python package, in build/wheels: see docs/python.md
# make stages    the same for parsing and sharding on ranks
# make bench-cluster MODEL=SOURCE  from a source to its quotient on ranks: see docs/clusters.md
# make network   two ranks over TCP and with delay, beside two threads
# make install   into PREFIX
#
# MPI is used where it is found. MPI=no builds without it.

MODEL ?= fixtures/sources/couriers.prism
PREFIX ?= /usr/local
CARGO ?= cargo
PYTHON ?= python3
CARGO_TARGET_DIR ?= target
MPI ?= $(shell scripts/mpi found && echo yes || echo no)
MPI := $(MPI)

BINARIES := copar copar-parse copar-shard copar-run
SUBCOMMANDS := minimize quotient lift check compare explain compose convert inspect gen
RELEASE := $(CARGO_TARGET_DIR)/release
VENV := build/venv
WHEELS := build/wheels
WHEEL_PROFILE := release

# Open MPI refuses root, as in containers, and more ranks than cores.
export OMPI_ALLOW_RUN_AS_ROOT = 1
export OMPI_ALLOW_RUN_AS_ROOT_CONFIRM = 1
export OMPI_MCA_rmaps_base_oversubscribe = 1
export PRTE_MCA_rmaps_default_mapping_policy = :oversubscribe

COPAR_BIN := $(RELEASE)/
COPAR_CACHE := build/models/
ifeq ($(MPI),yes)
FEATURES := --features copar-run/mpi
COPAR_LAUNCHER ?= mpirun -n $(WORKERS)
endif

.PHONY: run build package wheel bench-library bench-refinement bench-silent bench-sources bench-cluster test test-release test-slurm lint bench scaling stages network install uninstall clean

# The cache mirrors the model's whole path, since many exports are called model.tra.
RESULT = $(COPAR_CACHE)$(patsubst $(CURDIR)/%,%,$(abspath $(MODEL))).cpr

run: build
	@$(if $(word 2,$(MODEL)),echo "make cannot track a path with spaces; use: $(COPAR_BIN)copar minimize '$(MODEL)'" >&2; exit 2)
	@test -f '$(MODEL)' || { echo '$(MODEL): no such file' >&2; exit 2; }
	@$(MAKE) --no-print-directory $(RESULT)
	@$(COPAR_BIN)copar inspect $(RESULT)

include copar.mk

build:
	$(CARGO) build --release --locked --workspace --exclude copar-python $(FEATURES)

# The Python package in a folder, for the tests and the benchmark. It takes every crate from `build`.
package:
	$(CARGO) build --release --locked --workspace $(FEATURES) --features copar-python/extension
	rm -rf build/python && mkdir -p build/python && cp -R python/copar build/python/
	cp $(RELEASE)/libcopar_python.so build/python/copar/_native.abi3.so

wheel: build/maturin/installed
	rm -rf $(WHEELS)
	build/maturin/bin/maturin build --profile $(WHEEL_PROFILE) --out $(WHEELS)

build/maturin/installed:
	$(PYTHON) -m venv build/maturin
	build/maturin/bin/pip install --quiet 'maturin>=1.9,<2'
	@touch $@

test: $(VENV)/installed
	scripts/mpi install
	$(CARGO) test --locked --workspace --features copar-run/mpi
	$(MAKE) --no-print-directory package MPI=yes
	PYTHONPATH=build/python COPAR_BIN=$(RELEASE) $(VENV)/bin/python -m pytest --quiet python/tests
	$(VENV)/bin/python tests/storm/check_model_types.py $(RELEASE)
	$(VENV)/bin/python tests/prism/check_syntaxes.py $(RELEASE)
	$(VENV)/bin/python tests/rules/check_rules.py $(RELEASE)
	$(VENV)/bin/python tests/ranks/check_ranks.py $(RELEASE)
	$(VENV)/bin/python tests/hosts/check_hosts.py $(RELEASE)
	$(VENV)/bin/python tests/storm/check_quotients.py $(RELEASE)
	$(VENV)/bin/python tests/storm/check_weak.py $(RELEASE)
	$(VENV)/bin/python tests/storm/check_sources.py $(RELEASE)
	$(VENV)/bin/python tests/storm/check_properties.py $(RELEASE)
	$(VENV)/bin/python tests/storm/check_random_properties.py $(RELEASE)
	$(VENV)/bin/python tests/prism/check_handover.py $(RELEASE)

# Builds the workspace several more times, so it is not part of `make test`.
test-release: build/maturin/installed
	scripts/mpi install
	build/maturin/bin/python tests/release/check_installs.py

# Waits for a time limit, and needs Slurm's daemons, so it is not part of `make test`.
test-slurm: build
	$(PYTHON) tests/slurm/check_slurm.py $(RELEASE)

# The crates whose code differs without MPI or Python.
WITHOUT_MPI := copar-transport copar-run copar-python

# With the workspace's lock file, the fuzz targets share its checked dependencies.
lint: $(VENV)/installed
	$(CARGO) fmt --all --check
	$(CARGO) fmt --check --manifest-path fuzz/Cargo.toml
	$(CARGO) fmt --check --manifest-path bench/merc/Cargo.toml
	$(CARGO) clippy --locked --workspace --all-targets --features copar-run/mpi,copar-python/extension -- -D warnings
	$(CARGO) clippy --locked --all-targets $(WITHOUT_MPI:%=-p %) -- -D warnings
	RUSTDOCFLAGS='-D warnings' $(CARGO) doc --locked --workspace --no-deps --lib --features copar-run/mpi,copar-python/extension
	cp Cargo.lock fuzz/
	$(CARGO) clippy --all-targets --manifest-path fuzz/Cargo.toml --no-default-features --target-dir $(CARGO_TARGET_DIR) -- -D warnings
	$(CARGO) clippy --locked --all-targets --manifest-path bench/merc/Cargo.toml -- -D warnings
	$(VENV)/bin/python tests/structure/check_imports.py
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy bench fixtures python/copar python/tests tests

$(VENV)/installed: requirements.txt
	$(PYTHON) -m venv $(VENV)
	$(VENV)/bin/pip install --quiet -r requirements.txt
	@touch $@

BUILD_MERC = $(CARGO) build --release --locked --manifest-path bench/merc/Cargo.toml --target-dir bench/merc/target

bench: build $(VENV)/installed
	$(CARGO) build --release --locked --workspace $(FEATURES) --example floor
	$(if $(MERC),$(BUILD_MERC))
	$(VENV)/bin/python bench/speed.py $(RELEASE) $(if $(MODELS),--models '$(MODELS)') $(if $(BOA),--boa '$(BOA)') \
	    $(if $(STORM),--storm) $(if $(MERC),--merc bench/merc/target/release/merc-peer) $(BENCH_FLAGS)
	$(MAKE) --no-print-directory bench-silent BENCH_FLAGS=

bench-silent: build $(VENV)/installed
	$(if $(MERC),$(BUILD_MERC))
	$(VENV)/bin/python bench/silent.py $(RELEASE) $(if $(AUT),--aut '$(AUT)') \
	    $(if $(MERC),--merc bench/merc/target/release/merc-peer) $(BENCH_FLAGS)

bench-sources: build $(VENV)/installed
	$(VENV)/bin/python bench/sources.py $(RELEASE) '$(TABLE)' $(BENCH_FLAGS)

bench-refinement: build $(VENV)/installed
	$(VENV)/bin/python bench/refinement.py $(RELEASE) $(if $(AUT),--aut '$(AUT)') $(BENCH_FLAGS)

bench-library: package $(VENV)/installed
	$(CARGO) build --release --locked --workspace --exclude copar-python $(FEATURES) --example latency
	PYTHONPATH=build/python $(VENV)/bin/python bench/library.py $(RELEASE) $(BENCH_FLAGS)

scaling: build $(VENV)/installed
	$(VENV)/bin/python bench/scaling.py $(RELEASE) $(BENCH_FLAGS)

bench-cluster: build
	$(PYTHON) bench/cluster.py $(RELEASE) '$(MODEL)' $(BENCH_FLAGS)

stages: build
	$(PYTHON) bench/stages.py $(RELEASE) $(BENCH_FLAGS)

network: build
	PYTHONPATH=tests/hosts $(PYTHON) bench/network.py $(RELEASE) $(BENCH_FLAGS)

BIN := $(DESTDIR)$(PREFIX)/bin
SHARE := $(DESTDIR)$(PREFIX)/share

install: build
	install -d '$(BIN)' '$(SHARE)/copar' '$(SHARE)/man/man1' '$(SHARE)/bash-completion/completions' \
	    '$(SHARE)/zsh/site-functions' '$(SHARE)/fish/vendor_completions.d'
	install -m 644 copar.mk '$(SHARE)/copar/'
	set -e; for name in $(BINARIES); do \
	    install -m 755 $(RELEASE)/$$name '$(BIN)/'; \
	    $(RELEASE)/$$name --generate man > '$(SHARE)'/man/man1/$$name.1; \
	    $(RELEASE)/$$name --generate bash > '$(SHARE)'/bash-completion/completions/$$name; \
	    $(RELEASE)/$$name --generate zsh > '$(SHARE)'/zsh/site-functions/_$$name; \
	    $(RELEASE)/$$name --generate fish > '$(SHARE)'/fish/vendor_completions.d/$$name.fish; \
	done
	set -e; for name in $(SUBCOMMANDS); do \
	    $(RELEASE)/copar --generate man-$$name > '$(SHARE)'/man/man1/copar-$$name.1; \
	done

uninstall:
	rm -f $(foreach name,$(BINARIES),'$(BIN)/$(name)' '$(SHARE)/bash-completion/completions/$(name)' \
	    '$(SHARE)/zsh/site-functions/_$(name)' '$(SHARE)/fish/vendor_completions.d/$(name).fish') \
	    $(foreach name,$(BINARIES) $(SUBCOMMANDS:%=copar-%),'$(SHARE)/man/man1/$(name).1') '$(SHARE)/copar/copar.mk'

clean:
	$(CARGO) clean
	rm -rf build
