"""Run the benchmarks one after another, each in its own process. Keep the machine idle."""

import argparse
import subprocess
import sys
from pathlib import Path


def main() -> int:
    folder = Path(__file__).resolve().parent
    known = sorted(path.stem.removeprefix("bench_") for path in folder.glob("bench_*.py"))
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of: {', '.join(known)} (default: all)")
    parser.epilog = "Options after a single name, such as --full, go to that benchmark."
    words = sys.argv[1:]
    options = words[1:] if len(words) > 1 and words[1].startswith("-") else []
    names = parser.parse_args(words[:1] if options else words).names
    names = [Path(name).stem.removeprefix("bench_") for name in names]
    if unknown := [name for name in names if name not in known]:
        parser.error(f"no benchmark called {', '.join(unknown)}; choose from {', '.join(known)}")
    failed = []
    for name in names or known:
        print(f"\n== {name} ==", flush=True)
        command = [sys.executable, "-m", f"benchmarks.bench_{name}", *options]
        if subprocess.run(command, cwd=folder.parent).returncode != 0:
            failed.append(name)
    if failed:
        print(f"\nFailed: {', '.join(failed)}", file=sys.stderr)
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(main())
