"""Download the measured data sets that are not yet on this machine."""

import argparse
import sys

from rivlib.datasets import MissingDataError, download, paths
from rivlib.datasets._catalogue import CATALOGUE


def main(argv: list[str] | None = None) -> int:
    measured = [name for name, entry in CATALOGUE.items() if entry.kind == "measured"]
    parser = argparse.ArgumentParser(prog="python -m rivlib.datasets", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(measured)}")
    chosen = parser.parse_args(argv).names or measured
    if unknown := [name for name in chosen if name not in measured]:
        parser.error(f"cannot download {unknown[0]!r}; choose from {', '.join(measured)}")
    try:
        download(*chosen)
    except MissingDataError as error:
        print(error, file=sys.stderr)
        return 1
    for name in chosen:
        places = {path.parent for path in paths(name).values()}
        print(f"{name}: {', '.join(sorted(map(str, places)))}")
        print(f"  Credit: {CATALOGUE[name].credit}\n  Licence: {CATALOGUE[name].licence}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
