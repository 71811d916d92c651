"""What became of a design. The codes are stored in result files and never change."""

OK = 0
NOT_RUN = 1
INVALID = 2
CANNOT_ASSEMBLE = 3
SINGULAR = 4
STALLED = 5
OVERLOADED = 6
NOT_CONVERGED = 7
JAMMED = 8
UNSTABLE = 9

NAMES = (
    "ok",
    "not_run",
    "invalid",
    "cannot_assemble",
    "singular",
    "stalled",
    "overloaded",
    "not_converged",
    "jammed",
    "unstable",
)
