# Each target sets up what it needs in $(VENV). They need Python 3.11 or later and a C compiler.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --no-compile
# A wheel to install in place of this checkout.
PACKAGE ?=
KERNELS := $(wildcard setup.py src_cy/*.h src_cy/*.p?? src_cy/*/*.p?? refrac_fast/kernels/*.pxd)

# Packages are installed uncompiled, which is quicker only if Python may cache what it imports.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo paths test minimum lint bench sanitize aarch64 clean

demo: $(VENV)/.installed
	$(BIN)/refrac demo -o demo-output

# The demo builds only the fastest instruction set of this processor. This adds the others, for REFRAC_SIMD.
paths: $(VENV)/.paths

test: $(VENV)/.extra-test paths
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist worksteal $(ARGS)

# The tests, with every dependency at the oldest version that pyproject.toml allows. They use this checkout's kernels.
# That ObsPy imports pkg_resources, which later setuptools lack.
MINIMUM ?= build/minimum
minimum: paths
	$(PYTHON) -m venv $(MINIMUM)
	$(PYTHON) tools/requirements.py --oldest > $(MINIMUM)/oldest.txt
	$(MINIMUM)/bin/python -m pip install --quiet --no-compile --requirement $(MINIMUM)/oldest.txt cython hypothesis pytest segyio 'setuptools>=77,<81'
	OPENBLAS_NUM_THREADS=1 PYTHONPATH=$(CURDIR) $(MINIMUM)/bin/python -m pytest $(ARGS)

lint: $(VENV)/.extra-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(VENV)/.extra-bench paths
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest benchmarks -q --benchmark-columns=min,median $(ARGS)

# The kernels' tests with bounds checks, AddressSanitizer and UBSan. Needs Linux and GCC.
SANITIZERS := -fsanitize=address,undefined -fno-sanitize-recover=all
KERNEL_TESTS := tests/kernels tests/io/tables/test_cells.py tests/layers/test_forward.py tests/layers/test_inversion.py \
	tests/love/test_dispersion.py tests/tomography/test_rays.py tests/tomography/test_hung_rays.py
# Left out: the comparison with disba, which needs Numba, and the test that compiles a module of its own.
KERNEL_PYTEST := -k "not disba and not installed" $(KERNEL_TESTS)
sanitize: $(VENV)/.extra-test
	REFRAC_PATHS=usable REFRAC_BOUNDS_CHECKS=1 CFLAGS="$(SANITIZERS)" LDFLAGS="$(SANITIZERS)" \
		$(BIN)/python setup.py --quiet build --build-base build/checked --build-lib build/checked/lib
	LD_PRELOAD="$$($(CC) -print-file-name=libasan.so) $$($(CC) -print-file-name=libstdc++.so.6)" \
		ASAN_OPTIONS=detect_leaks=0 PYTHONSAFEPATH=1 PYTHONPATH=build/checked/lib:. \
		$(BIN)/python -m pytest -o pythonpath= --capture=sys $(KERNEL_PYTEST) tests/love/test_inversion.py $(ARGS)

# Those tests on kernels cross-compiled for 64-bit ARM, under qemu-user. Needs Debian; the script names the packages.
aarch64: $(VENV)/.tools
	tools/aarch64.sh $(BIN)/python build/aarch64 $(KERNEL_PYTEST) $(ARGS)

clean:
	rm -rf $(VENV) build demo-output *.egg-info refrac_fast/kernels/*.so refrac_fast/kernels/*/*.so

# A pip that is already there sets up the new one in a third of the time that venv takes.
$(VENV)/.tools: pyproject.toml
	$(PYTHON) -m venv --without-pip $(VENV)
	$(PYTHON) tools/requirements.py --build > $@.txt
	$(PYTHON) -m pip --python $(BIN)/python install --quiet --no-compile pip --requirement $@.txt 2> $@.log || \
		{ $(PYTHON) -m venv $(VENV) && $(PIP) --requirement $@.txt; }
	touch $@

ifeq ($(PACKAGE),)
# The kernels compile while the dependencies arrive.
$(VENV)/.installed: $(VENV)/.tools $(KERNELS)
	$(MAKE) --no-print-directory --jobs 2 $(VENV)/.dependencies $(VENV)/.fastest
	touch $@

$(VENV)/.dependencies: $(VENV)/.tools
	REFRAC_PATHS=none $(PIP) --no-build-isolation --editable .
	touch $@

$(VENV)/.fastest: $(VENV)/.tools $(KERNELS)
	REFRAC_PATHS=fastest $(BIN)/python setup.py --quiet build_ext --inplace
	touch $@

$(VENV)/.paths: $(VENV)/.installed
	REFRAC_PATHS=usable $(BIN)/python setup.py --quiet build_ext --inplace
	touch $@
else
$(VENV)/.installed $(VENV)/.paths: $(VENV)/.tools
	$(PIP) $(PACKAGE)
	touch $(VENV)/.installed $(VENV)/.paths
endif

# Naming the project again would compile it again. Its dependencies are listed so that no peer downgrades them.
$(VENV)/.extra-%: $(VENV)/.installed
	$(BIN)/python tools/requirements.py $* > $@.txt
	$(PIP) --requirement $@.txt
	touch $@
