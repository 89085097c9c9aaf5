PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)

.PHONY: figures test test-exhaustive lint docs site plots

# Run the paper's scenario into results/paper, and copy its figures to plots/paper.
# Figures 2 and 3 are also drawn as the paper lays them out, one column wide.
figures: $(VENV)/installed plots/paper
	for kind in pdf png; do \
	    $(AS_IN_THE_PAPER) --figure ber --out plots/paper/figure2.$$kind && \
	    $(AS_IN_THE_PAPER) --figure power_ratio --out plots/paper/figure3.$$kind || exit 1; \
	done
	$(BIN)/sicsim plot results/paper --figure power_by_distance --baseline ap \
	    --only case=async-scrambled --only allocator=sorted,jopco-exact --out plots/paper/who_gains.png

AS_IN_THE_PAPER := $(BIN)/sicsim plot results/paper --only allocator=ap,jopco-exact \
    --label jopco-exact=JOPCO --width-in 3.5

PYTEST := $(BIN)/python -m pytest -n logical --maxprocesses 4 --dist worksteal

test: $(VENV)/installed-dev
	$(PYTEST) -m "not exhaustive"

# What only a maintainer needs, such as all published optima, every key in every kind of run, the
# folders of older releases, and the code in the docs.
test-exhaustive: $(VENV)/installed-dev
	$(PYTEST) -m exhaustive

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Write the pages of keys and measures again, and build the manual into site/index.html.
docs: $(VENV)/installed-dev
	$(BIN)/python -X utf8 -m sicsim.scenario.reference > docs/scenario-keys.md
	$(BIN)/python -X utf8 -m sicsim.results.reference > docs/measures.md
	$(MAKE) site

# A broken link is a warning, and a warning fails.
site: $(VENV)/installed-dev
	$(BIN)/python -m sphinx --quiet --fresh-env --fail-on-warning --conf-dir docs/site . site

# Every figure that the docs show, with the tables it is drawn from.
plots: figures $(addprefix plots/,mixed-services imperfect-cancellation robust traffic) \
       $(addprefix plots/,receivers antennas coded macro-cell moving network) \
       $(addprefix plots/,quick uniform-area vehicular closed-loop umts capacity own-sites) \
       $(addprefix plots/,base-station speech speech-and-data)
	$(BIN)/python -m benchmarks.robust --out results/robust-comparison
	cp results/robust-comparison/comparison.* plots/robust
	$(BIN)/sicsim replay results/network --drop 0 --users 8 --at sites=19 --out plots/network/map.png
	$(BIN)/sicsim replay results/own-sites --users 10 --out plots/own-sites/map.png
	$(BIN)/sicsim replay results/closed-loop --at power_control=closed-loop --at speed_kmh=3 \
	    --out plots/closed-loop/replay.png
	sed -i.old 's|$(CURDIR)|../..|' plots/own-sites/resolved-scenario.toml && rm plots/own-sites/*.old
	cd plots && $(abspath $(BIN))/python ../examples/why_order_matters.py

plots/%: $(VENV)/installed FORCE
	$(BIN)/sicsim $(if $(filter traffic,$*),traffic,run) $* --out results/$* --no-figures
	$(BIN)/sicsim plot results/$*
	mkdir -p $@
	cp $(addprefix results/$*/,$(SHOWN_$*) summary.csv resolved-scenario.toml run.json) $@

SHOWN_paper := ber.png ber.pdf power_ratio.png power_ratio.pdf
SHOWN_mixed-services := services_ber.png services_power.png services.csv
SHOWN_imperfect-cancellation := ber.png power_ratio.png
SHOWN_robust := ber.png power_ratio.png
SHOWN_traffic := blocking.png below_target.png power.png capacity.csv
SHOWN_receivers := power_ratio.png outage.png ber.png
SHOWN_antennas := power.png ber.png
SHOWN_coded := bler.png
SHOWN_macro-cell := bler.png outage.png capacity.csv
SHOWN_moving := ber.png
SHOWN_network := turned_away.png power.png bler.png capacity.csv
SHOWN_closed-loop := ber.png power_ratio.png
SHOWN_umts := noise_rise.png unsatisfied.png
SHOWN_capacity := capacity.png capacity.csv comparison.csv
SHOWN_base-station := capacity.png capacity.csv comparison.csv
SHOWN_speech := noise_rise.png capacity.csv
SHOWN_speech-and-data := noise_rise.png capacity.csv services.csv
SHOWN_own-sites := turned_away.png capacity.csv
SHOWN_quick := power_ratio.png
SHOWN_uniform-area := power_ratio.png
SHOWN_vehicular := ber.png

FORCE:

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet $(PIP_FLAGS) --editable .
	touch $@

$(VENV)/installed-dev: $(VENV)/installed
	$(BIN)/python -m pip install --quiet $(PIP_FLAGS) --editable ".[dev,docs]"
	touch $@
