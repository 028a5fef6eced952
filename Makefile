# Tools and peers are installed here, outside the checkout.
CACHE ?= $(or $(XDG_CACHE_HOME),$(HOME)/.cache)/voxtop
VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo dev)
MODULE := github.com/voxtop/voxtop
LAST_RELEASE := 9383f70cf30da3b56cab4bba0cdf1ef304c27935

VENV := $(CACHE)/venv
PYTHON := $(VENV)/bin/python
NVIDIA = $(wildcard $(VENV)/lib/python*/site-packages/nvidia)
LINT_VERSION := v2.12.2
LINT := $(CACHE)/lint-$(LINT_VERSION)/golangci-lint
CUDA_FLAGS = CGO_ENABLED=1 CGO_CFLAGS="-w -I$(NVIDIA)/cuda_runtime/include -I$(NVIDIA)/cuda_nvcc/include"
TARGETS := linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64

# Fetches the history that a shallow clone lacks, if it does not have a commit.
unshallow = git cat-file -e '$(1)^{commit}' 2>/dev/null || [ "$$(git rev-parse --is-shallow-repository)" = false ] || git fetch --quiet --unshallow

.PHONY: build demo builtin test test-noasm test-neon test-race test-peers test-python test-cuda test-gpu fuzz bench bench-gpu generate tools lint cross api dist wheel

build:
	CGO_ENABLED=0 go build -o bin/ ./cmd/...

# Each run gets a new folder, so that none replaces another.
demo: build
	@set -ex; mkdir -p demo; out=$$(mktemp -d demo/run-XXXX); \
	bin/selto generate --samples 120 --iterations 30 --out $$out/train >/dev/null; \
	bin/selto generate --samples 20 --iterations 30 --seed 1 --pictures --out $$out/test >/dev/null; \
	bin/selto train $$out/train --out $$out/model --width 8 --max-time 60s; \
	bin/selto eval $$out/test --model $$out/model --refine 5 --repair --baselines --criteria iou,compliance_error,volume_error,floating,fail \
		--report $$out/report.html

# Trains the built-in model anew; make -j2 builtin takes both halves at once. A rerun resumes from the runs in bin/builtin.
builtin: builtin-plane builtin-solid

builtin-%:
	go run ./learned/internal/retrain -half $* -run bin/builtin/$* -out learned/builtin/$*.safetensors

# The slowest packages start first, so that no core idles at the end.
test:
	go test -timeout 20m ./simp ./fem/gpu ./internal/testing/acceptance ./cmd/internal/cli ./...

test-noasm:
	go test -timeout 60m -tags noasm $(or $(PACKAGES),./...)

# Runs the ARM kernels in an emulator, which an ARM machine does without. The twins' tests fail if the named set is not in use.
QEMU ?= $(if $(filter arm64,$(shell go env GOHOSTARCH)),,qemu-aarch64)
NEON_TEST = VOXTOP_KERNELS=neon CGO_ENABLED=0 GOARCH=arm64 go test -vet asmdecl -exec '$(QEMU)'
test-neon:
	$(NEON_TEST) ./internal/device/simd ./internal/solver/kernels ./tensor
	$(NEON_TEST) -run 'PlaneStressMatches|GravityAndSpin|WallsOfHex8i|SteadyHeat' ./fem ./internal/solver/host

test-race:
	go test -timeout 120m -race $(or $(PACKAGES),./...)

FUZZTIME ?= 2m
fuzz:
	@set -e; grep -rHo --include='*_test.go' '^func Fuzz[A-Za-z]*' . | sed 's|/[^/]*:func | |' | \
	while read -r package name; do go test $$package -run '^$$' -fuzz "^$$name\$$" -fuzztime $(FUZZTIME) -fuzzminimizetime 10x; done

# Made anew, so that nothing left by an earlier attempt can break it or stand in for a requirement.
$(VENV)/installed: peers/requirements.txt
	rm -rf $(VENV)
	python3 -m venv $(VENV)
	$(PYTHON) -m pip install --quiet --no-compile -r $<
	touch $@

# Needs Chromium, on the PATH or named by CHROMIUM.
test-peers: $(VENV)/installed
	cd peers && $(PYTHON) -m pytest -q

# One wheel for each of TARGETS, with the cross compiler that pip installs.
WHEELS ?= dist
wheel: $(VENV)/installed
	for target in $(TARGETS); do VOXTOP_TARGET=$$target $(PYTHON) -m hatchling build -t wheel -d $(WHEELS) || exit; done

# This machine's wheel goes into an empty environment, where it must work with NumPy alone. The tests then borrow the tools' frameworks.
test-python: $(VENV)/installed
	@set -ex; trial=$$(mktemp -d); trap 'rm -rf $$trial' EXIT; \
	$(MAKE) -s wheel WHEELS=$$trial TARGETS=$$(go env GOHOSTOS)/$$(go env GOHOSTARCH); \
	cd $$trial; python3 -m venv env; env/bin/pip install --quiet *.whl -c $(CURDIR)/peers/requirements.txt; \
	env/bin/python -c 'import voxtop; print(voxtop.optimize(voxtop.load("mbb")))'; \
	echo $(VENV)/lib/python*/site-packages >$$(echo env/lib/python*/site-packages)/tools.pth; \
	DL4TO='$(DL4TO)' env/bin/python -m pytest -q -p no:cacheprovider $(CURDIR)/python/tests

# The PTX, the driver's header, and the bridge to cu, which links against the stand-in driver.
test-cuda: $(VENV)/installed
	VOXTOP_NVIDIA=$(NVIDIA) go test -run 'PTX|Header' ./fem/gpu ./internal/device/driver
	driver=$$(go run ./internal/testing/standin/build) && ln -sf libcuda.so.1 $$driver/libcuda.so && LD_LIBRARY_PATH=$$driver $(CUDA_FLAGS) \
	CGO_LDFLAGS="-L$$driver -Wl,--unresolved-symbols=ignore-all -Wl,-z,lazy" go test -tags cu ./interop/cu

test-gpu:
	VOXTOP_GPU=1 go test -count 1 -timeout 30m ./fem/gpu
	VOXTOP_GPU=1 go test -count 1 -run CUDA ./internal/testing/acceptance

RELEASED := $(CACHE)/release-$(LAST_RELEASE)/simp
$(RELEASED):
	$(call unshallow,$(LAST_RELEASE))
	@set -e; old=$$(mktemp -d); trap 'rm -rf $$old' EXIT; \
	git archive -o $$old/source.tar $(LAST_RELEASE); tar -xf $$old/source.tar -C $$old; \
	cd $$old; CGO_ENABLED=0 go build -o $@ ./cmd/simp

# VOXELFEM, OPENMP, DL4TO and SELTO give the peers and data that are no packages; see docs/performance.md.
DEVICE ?= cpu
BRACKET ?= $(if $(shell command -v ccx),$(wildcard ../shared/cases/parts/ge-bracket.toml))

bench: build $(RELEASED) $(VENV)/installed
	$(PYTHON) -m pip install --quiet -r peers/requirements-bench.txt
	$(PYTHON) -m pip install --quiet --no-build-isolation --no-deps --force-reinstall .
	go run ./peers/bench -python $(PYTHON) -openmp '$(OPENMP)' -dl4to '$(DL4TO)' -selto '$(SELTO)' -bracket '$(BRACKET)' \
		-release $(RELEASED) -voxelfem '$(VOXELFEM)' -only '$(ONLY)' -picture '$(PICTURE)' -device $(DEVICE)

bench-gpu:
	$(MAKE) bench DEVICE=cuda

generate: $(VENV)/installed
	VOXTOP_NVIDIA=$(NVIDIA) go generate ./...

$(LINT):
	GOBIN=$(dir $@) go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINT_VERSION)

tools: $(VENV)/installed $(LINT)

lint: tools
	go build ./...
	$(CUDA_FLAGS) go vet -tags cu ./...
	$(CUDA_FLAGS) $(LINT) run --build-tags cu
	$(PYTHON) -m ruff check
	$(PYTHON) -m ruff format --check
	$(PYTHON) -m mypy python examples peers

# Unoptimized, which is much quicker; dist builds the real ones.
cross:
	for target in linux/arm64 darwin/arm64 windows/amd64; do CGO_ENABLED=0 GOOS=$${target%/*} GOARCH=$${target#*/} go build -gcflags='all=-N -l -dwarf=false' ./cmd/... || exit; done

# Fails if a program that was written against the commit BASE would no longer compile.
BASE ?= $(LAST_RELEASE)
api:
	$(call unshallow,$(BASE))
	GOBIN=$(CACHE) go install golang.org/x/exp/cmd/apidiff
	@set -e; old=$$(mktemp -d); trap 'rm -rf $$old' EXIT; \
	git archive -o $$old/source.tar '$(BASE)'; tar -xf $$old/source.tar -C $$old; \
	(cd $$old && $(CACHE)/apidiff -m -w api $(MODULE)) 2>$$old/log || { cat $$old/log; exit 1; }; \
	$(CACHE)/apidiff -m -incompatible $$old/api $(MODULE) >$$old/breaks 2>$$old/log || { cat $$old/log; exit 1; }; \
	if grep -v '^Ignoring internal' $$old/breaks; then exit 1; else echo 'no incompatible change since $(BASE)'; fi

dist:
	@set -e; for target in $(TARGETS); do \
	os=$${target%/*}; name=voxtop-$(VERSION)-$$os-$${target#*/}; mkdir -p dist/$$name; \
	CGO_ENABLED=0 GOOS=$$os GOARCH=$${target#*/} go build -trimpath -ldflags '-s -w -X $(MODULE)/cmd/internal/cli.releaseVersion=$(VERSION)' -o dist/$$name/ ./cmd/...; \
	cp -R README.md LICENSE docs examples dist/$$name; \
	if [ $$os = windows ]; then (cd dist && zip -qr $$name.zip $$name); else tar -C dist -czf dist/$$name.tar.gz $$name; fi; \
	rm -r dist/$$name; done; ls dist
