"""The settings that say how a batch is run, and where."""

from engine.model.setting import Setting, by_name

# fmt: off
RUN = by_name(
    Setting("method", "choice", "mc", "Monte Carlo, the master equation, or both.",
            choices=("mc", "me", "both")),
    Setting("time", "number", 1000.0, "Length of a run in MCS (N steps each).", high=1e9),
    Setting("burn_in", "number", None, "Averages start here. Half of the time if not given.",
            high=1e9),
    Setting("sample_every", "number", None, "MCS between samples. Chosen if not given.",
            high=1e9, above_low=True),
    Setting("realizations", "integer", 1, "Independent Monte Carlo runs at each point.",
            low=1, high=1_000_000_000),
    Setting("until_frozen", "flag", False, "For m = 0: stop once the final groups are certain."),
    Setting("stays", "text", None,
            "Time how long a measure stays below LOW and above HIGH, as in variance:0.035,0.06.",
            placeholder="MEASURE:LOW,HIGH"),
    Setting("hysteresis", "flag", False, "Walk the swept parameter up and down with one state."),
    Setting("vary", "text", None, "Sweep any model setting, or a constant. May be repeated.",
            placeholder="NAME=VALUE", repeats=True),
    Setting("paired", "flag", False, "Give realization k the same random numbers at every point."),
    Setting("new_graphs", "flag", False, "Draw a new graph for each realization."),
    Setting("runs", "text", None, "Write a row for each realization.", placeholder="FILE.csv"),
    Setting("opinions", "text", None, "Write a row for each agent.", placeholder="FILE.csv"),
)

MACHINE = by_name(
    Setting("jobs", "integer", None, "Cores to use. All that are allowed if not given.",
            low=1, high=4096),
    Setting("scheduler", "text", None, "Run on this Dask scheduler.", placeholder="ADDRESS"),
)
# fmt: on
