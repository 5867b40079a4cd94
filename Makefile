# `make help` lists the targets; docs/install.md has the variables. The scripts in
# .make/ read the variables from the environment, so a path may hold any character.

PREFIX ?= /usr/local
VERSION ?= $(shell git describe --tags --long --always --dirty 2>/dev/null)
# The property-based tests draw the same cases each time; 0 draws new ones.
RAPID_SEED ?= 1
export PREFIX VERSION RAPID_SEED

GO := .make/with-libraries go
# make lint vets our packages; go test would also vet all that they import.
# The tests' heaps are so small that collecting them at the usual pace takes up to half their time.
TEST := GOGC=400 $(GO) test -vet=off
NEED := .make/need

.PHONY: build run test test-long test-api test-slurm test-hosts test-mpich test-arm test-kills test-install record-release lint bench bench-memory install uninstall dist clean help

build: ## build bin/gradmesh
	@$(NEED) build
	$(GO) build -ldflags '-w -X gradmesh/jobs.version=$(VERSION)' -o bin/gradmesh ./cmd/gradmesh

run: build ## fit the main job under mpirun and write its report; takes NP=24 and DATA=file
	@.make/run

test: ## run the quick tests; GRADMESH_DATA=folder adds those on real data
	@$(NEED) build test
	$(TEST) -timeout 20m -skip '^TestSoak' ./...

test-long: ## run the soak tests, which make test leaves out
	@$(NEED) build test
	$(TEST) -timeout 30m -run '^TestSoak' ./...

test-api: ## check that nothing of any release's Go API is removed or changed
	@$(NEED) build
	$(GO) run ./cmd/internal/apiguard cmd/gradmesh/testdata/release/*/api.zip

test-slurm: ## start a private Slurm, and see jobs requeue, resume and converge on it
	@$(NEED) build slurm
	$(TEST) -count 1 -v -run '^TestOnSlurm' ./cmd/gradmesh -slurm

test-hosts: ## run jobs on four hosts in network namespaces, cut their links, and have a two-node Slurm requeue one
	@$(NEED) build slurm hosts
	$(TEST) -count 1 -v -exec ../../.make/in-private-network -run '^TestOnHosts' ./cmd/gradmesh

test-mpich: ## run the tests of MPI, launchers and resuming on Debian's MPICH
	@DEBIAN_MPI=openmpi $(NEED) build
	@DEBIAN_MPI=mpich $(NEED) build
	@DEBIAN_MPI=mpich .make/with-libraries .make/test-mpich

test-arm: ## build for arm64, and run the kernels' tests under qemu
	@$(NEED) build arm
	@.make/test-arm

test-kills: ## kill a job 200 times at random moments, and resume it
	@$(NEED) build
	$(TEST) -count 1 -v -run '^TestKills' ./cmd/gradmesh -timeout 1h -kills 200

test-install: dist ## check that the installed program, the tarball and the .deb work on their own
	@.make/test-install

record-release: build ## add this commit to the releases that later ones are compared with
	@.make/with-libraries .make/record-release

lint: ## check the Go, Python and shell sources
	@$(NEED) build lint
	@.make/with-libraries .make/lint

bench: build ## compare gradmesh with its peers; needs GRADMESH_DATA, takes ONLY=names
	@$(NEED) bench
	/usr/bin/python3 docs/benchmarks/bench.py $(ONLY)

bench-memory: build ## watch each rank's memory for two minutes while one is 100 times slower
	@$(NEED) python
	/usr/bin/python3 docs/benchmarks/memory.py

install: build ## install under PREFIX (/usr/local), below DESTDIR if that is set
	@.make/with-libraries .make/install

uninstall: ## remove what install put there
	@.make/install --remove

dist: build ## make a tarball and a Debian package in dist/
	@$(NEED) dist
	@.make/with-libraries .make/dist

clean: ## remove bin/, dist/ and out/
	rm -rf bin dist out

help: ## list the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "  make %-14s %s\n", $$1, $$2 }' Makefile
