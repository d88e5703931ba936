"""The sizes beyond which input is refused. docs/scenario.md lists them."""

SCENARIO_BYTES = 4 * 2**20
NESTING = 12
YAML_VALUES = 1_000_000  # with every alias expanded
DURATION = 24 * 3600.0
VEHICLES = {"sim": 10_000, "plan": 2_000, "check": 2_000, "run": 100}
ROWS = {"sim": 100_000_000, "plan": 20_000_000, "run": 20_000_000}
RADIO_LINKS = 500_000
SWEEP_RUNS = 100_000  # settings times seeds
