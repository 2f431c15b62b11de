# Each target sets up what it needs in $(VENV). They need Python 3.11 or later and a C compiler.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# What to install: this checkout, or a wheel.
PACKAGE ?= --editable .
KERNELS := $(wildcard setup.py src_cy/*.p?? src_cy/*/*.p?? refrac_fast/kernels/*.pxd)

# Packages are installed uncompiled, which is quicker only if Python may cache what it imports.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test minimum lint bench sanitize clean

demo: $(VENV)/.installed
	$(BIN)/refrac demo -o demo-output

test: $(VENV)/.extra-test
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist worksteal $(ARGS)

# The tests, with every dependency at the oldest version that pyproject.toml allows. They use this checkout's kernels.
# That ObsPy imports pkg_resources, which later setuptools lack.
MINIMUM ?= build/minimum
minimum: $(VENV)/.installed
	$(PYTHON) -m venv $(MINIMUM)
	$(PYTHON) -c "import tomllib; project = tomllib.load(open('pyproject.toml', 'rb'))['project']; print(*(name.replace('>=', '==') for name in project['dependencies']), sep='\n')" > $(MINIMUM)/oldest.txt
	$(MINIMUM)/bin/python -m pip install --quiet --no-compile --requirement $(MINIMUM)/oldest.txt cython hypothesis pytest segyio 'setuptools>=77,<81'
	OPENBLAS_NUM_THREADS=1 PYTHONPATH=$(CURDIR) $(MINIMUM)/bin/python -m pytest $(ARGS)

lint: $(VENV)/.extra-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(VENV)/.extra-bench
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest benchmarks -q --benchmark-columns=min,median $(ARGS)

# The kernels' tests with bounds checks, AddressSanitizer and UBSan. Needs Linux and GCC.
SANITIZERS := -fsanitize=address,undefined -fno-sanitize-recover=all
KERNEL_TESTS := tests/kernels tests/layers/test_forward.py tests/love/test_dispersion.py tests/tomography/test_rays.py \
	tests/tomography/test_hung_rays.py
sanitize: $(VENV)/.extra-test
	REFRAC_BOUNDS_CHECKS=1 CFLAGS="$(SANITIZERS)" LDFLAGS="$(SANITIZERS)" \
		$(BIN)/python setup.py --quiet build --build-base build/checked --build-lib build/checked/lib
	LD_PRELOAD="$$($(CC) -print-file-name=libasan.so) $$($(CC) -print-file-name=libstdc++.so.6)" \
		ASAN_OPTIONS=detect_leaks=0 PYTHONPATH=build/checked/lib:. \
		$(BIN)/python -P -m pytest -o pythonpath= --capture=sys -k "not disba and not installed" $(KERNEL_TESTS) $(ARGS)

clean:
	rm -rf $(VENV) build demo-output *.egg-info refrac_fast/kernels/*.so refrac_fast/kernels/*/*.so

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml $(KERNELS) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile $(PACKAGE)
	touch $@

# Naming the project again would compile it again. Its dependencies are listed so that no peer downgrades them.
$(VENV)/.extra-%: $(VENV)/.installed
	$(BIN)/python -c "import tomllib; project = tomllib.load(open('pyproject.toml', 'rb'))['project']; print(*project['dependencies'], *project['optional-dependencies']['$*'], sep='\n')" > $@.txt
	$(BIN)/python -m pip install --quiet --no-compile --requirement $@.txt
	touch $@
