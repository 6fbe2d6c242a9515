"""The settings that say how a batch is run, and where."""

from engine.model.setting import Setting, by_name

# fmt: off
RUN = by_name(
    Setting("method", "choice", "mc",
            "Agents by Monte Carlo (mc), their master equation (me), or both.",
            choices=("mc", "me", "both")),
    Setting("time", "number", 1000.0, "Length of a run in MCS (N steps each).", high=1e9),
    Setting("burn_in", "number", None,
            "The time at which averages start, in MCS. Half of --time if not given.",
            high=1e9),
    Setting("sample_every", "number", None,
            "MCS between samples. If not given, 10, or less in a short run.",
            high=1e9, above_low=True),
    Setting("realizations", "integer", 1, "Independent runs at each point, which give the errors.",
            low=1, high=1_000_000_000),
    Setting("until_converged", "flag", False,
            "For m = 0: stop each run when it has converged, and give that time. --time is then a "
            "limit, 100000 if not given."),
    Setting("tolerance", "number", None,
            "With --until-converged: agents who hear each other must agree to within this. 0.001 "
            "if not given.", above_low=True, placeholder="T"),
    Setting("quorum", "number", None,
            "With --until-converged: stop once this share of the agents has converged. 1 if not "
            "given.", above_low=True, placeholder="Q"),
    Setting("until_frozen", "flag", False,
            "For m = 0: stop as soon as the final groups are certain, often before they form."),
    Setting("stays", "text", None,
            "Time how long a measure stays below LOW and above HIGH, as in variance:0.035,0.06.",
            placeholder="MEASURE:LOW,HIGH"),
    Setting("order_parameter", "text", None,
            "Give the mean, the susceptibility and Binder's cumulant of this measure, such as "
            "circular_order. A sweep over N then locates the transition.", placeholder="MEASURE"),
    Setting("groups_by", "text", "auto",
            "How groups are found: as peaks of the density, or by cutting at gaps of D or more. "
            "auto takes the points on which all runs have ended, or else peaks.",
            placeholder="auto|peaks|gaps:D"),
    Setting("hysteresis", "flag", False,
            "Walk the swept number up and down again, each point going on from the last."),
    Setting("vary", "text", None,
            "Sweep any setting of the model, or a constant of the rule (also as set.NAME). "
            "May be repeated.",
            placeholder="NAME=VALUE", repeats=True),
    Setting("paired", "flag", False,
            "Give realization k the same random numbers at every point, and compare them."),
    Setting("new_graphs", "flag", False, "Draw a new graph for each realization."),
    Setting("runs", "text", None, "Write a row for each realization.", placeholder="FILE.csv"),
    Setting("opinions", "text", None, "Write a row for each agent.", placeholder="FILE.csv"),
    Setting("series", "text", None, "Write the measures against time, for each realization.",
            placeholder="FILE.csv"),
    Setting("final_network", "text", None, "Write the network's edges at the end of each run.",
            placeholder="FILE.csv"),
    Setting("measures", "text", None,
            "Add your own measures: the functions measure_NAME(agents) of this file.",
            placeholder="FILE.py"),
)

# A rule's file may give these in its SETTINGS. The others are about sweeps, outputs and code.
OF_EACH_RUN = (
    "method", "time", "burn_in", "sample_every", "realizations", "until_converged", "tolerance",
    "quorum", "until_frozen", "stays", "order_parameter", "groups_by", "new_graphs",
)
TABLES = ("runs", "opinions", "series", "final_network")

MACHINE = by_name(
    Setting("jobs", "integer", None, "Cores to use. All that are allowed if not given.",
            low=1, high=4096),
    Setting("scheduler", "text", None, "Run on this Dask scheduler.", placeholder="ADDRESS"),
)
# fmt: on
