import subprocess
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


def run(name: str) -> int:
    """Prints one benchmark's figures, and gives 1 if any misses its target."""
    print(name, flush=True)
    missed = 0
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


def main() -> int:
    """Each has a process of its own, since a child's peak memory starts from its parent's."""
    names = sys.argv[1:] or BENCHMARKS
    if len(names) == 1:
        return run(names[0])
    return max(subprocess.call([sys.executable, "-m", "benchmarks", name]) != 0 for name in names)


if __name__ == "__main__":
    sys.exit(main())
