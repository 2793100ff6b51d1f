import sys
import tempfile
from importlib import import_module
from pathlib import Path

BENCHMARKS = (
    "main_job",
    "app",
    "setups",
    "small_jobs",
    "parser_scaling",
    "export_scaling",
    "unattended",
    "downloads",
    "adjustment",
    "rinex",
    "long_lines",
    "stop_and_go",
    "surfaces",
    "whole_jobs",
    "alignments",
)


def main() -> int:
    missed = 0
    for name in sys.argv[1:] or BENCHMARKS:
        print(name)
        with tempfile.TemporaryDirectory() as scratch:
            for figure in import_module(f"benchmarks.{name}").measure(Path(scratch)):
                bound = "at least" if figure.at_least else "at most"
                verdict = "met" if figure.met else "MISSED"
                print(
                    f"  {figure.what}: {figure.value:.2f} ({bound} {figure.target:g}, {verdict})  "
                    f"{figure.detail}",
                    flush=True,
                )
                missed += not figure.met
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
