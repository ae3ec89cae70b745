import importlib
import os
import platform
import sys

SUITES = (
    "peers",
    "desk",
    "start",
    "service",
    "scaling",
    "accuracy",
    "methods",
    "tie_out",
    "fits",
    "cubes",
    "stability",
    "exact_fits",
    "portfolio",
    "caps",
    "looking_back",
    "sharing",
    "soak",
    "chaos",
)
ONLY_BY_NAME = ("fuzz",)  # It takes about an hour.

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"):
    os.environ[variable] = "1"

chosen = sys.argv[1:] or SUITES
if unknown := set(chosen) - {*SUITES, *ONLY_BY_NAME}:
    sys.exit(f"No suite {', '.join(unknown)}. Choose from {', '.join(SUITES + ONLY_BY_NAME)}.")
print(f"Python {platform.python_version()} on {platform.machine()}, {os.cpu_count()} cores")
for name in chosen:
    print(f"\n## {name}\n")
    importlib.import_module(f"benchmarks.{name}").main()
