"""The defaults and thresholds that more than one part of the project uses."""

VERSION = "0.2.0"

DEFAULT_OPTIMIZER = "auto"
UNLIMITED = 2**62  # evaluations or runs: the engine and SQLite count in 64 bits

LEVEL = 0.05  # of significance tests
PRECISION = 1e-8  # in units of a problem's scale: closer values are ties, and smaller gaps count as this one
SUCCESS = 1e-6  # a run with at most this gap has found the optimum

# A run's score is the share of the targets that its gap meets. They are evenly spaced on a logarithmic scale.
TARGET_COUNT = 51
EASIEST_TARGET = 1e2
HARDEST_TARGET = PRECISION

STORE_NAME = "runs.sqlite"
REPORT_TABLES = (  # patterns for the names of all the CSV files that a benchmark's report may write
    "runs",
    "ranking",
    "main",
    "scores",
    "percent_mean",
    "percent_best",
    "audit",
    "pairs",
    "summary",
    "leader",
    "tests",
    "invalid",
    "reference_points",
    "igd_plus",
    "pooled_fronts",
    "front_indicators",
    "by_size",
    "by_group",
    "p_values",
    "p_values_across",
    "cpu_seconds",
    "evaluations",
    "fronts",
    "errors",
    "errors_cec*_*d_*",
)
