"""``rivlib assimilate``: bring a filter up to date with new files, and forecast from it."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rivlib._command import files
from rivlib._command.arguments import numbers

if TYPE_CHECKING:
    import pandas as pd

    from rivlib.assimilation import Filter

_RESULTS = ("assimilate_forecast.csv", "assimilate_set_aside.csv", "assimilate_model.json")
_EXAMPLES = """\
examples:
  rivlib assimilate reach/calibrate_model.json inflow.csv gauge.csv --gauge-x 1200 --out daily
  rivlib assimilate daily/assimilate_model.json inflow.csv gauge.csv --gauge-x 1200 \\
      --out daily --overwrite

The first starts a filter from a calibration. The second resumes it, and is the one to run each day.
"""


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "assimilate",
        help="correct a calibrated reach with new readings, and forecast",
        description="Correct a calibrated reach with new readings, and forecast its stage as far "
        f"as the\nboundary records go. Writes {_RESULTS[0]}, {_RESULTS[1]}\nand {_RESULTS[2]}.",
        epilog=_EXAMPLES,
    )
    parser.set_defaults(run=_run)
    add = parser.add_argument
    add("model", metavar="MODEL", help="a saved calibration, or a saved filter")
    add("inflow", metavar="INFLOW", help="the record at the head of the reach, with its forecast")
    add("readings", nargs="*", metavar="READINGS", help="position, time and stage; or a gauge each")
    add("--out", required=True, metavar="FOLDER", help="made if need be")
    add("--gauge-x", type=numbers, metavar="X,X", help="position (m) of each gauge's file")
    add("--outlet-file", metavar="FILE", help="stage at the outlet, if that holds the model")
    add("--tributary-file", action="append", default=[], metavar="FILE", help="one each, in order")
    add("--output-x", type=numbers, metavar="X,X", help="where to forecast (default: the gauges)")
    add("--horizon-hours", type=float, metavar="HOURS", help="(default: 48 of INFLOW's steps)")
    add("--interval-level", type=float, default=0.95, metavar="P", help="(default: 0.95)")
    add("--origin", metavar="DATE", help="the model's t = 0, if it was saved without one")
    files.add_clock_options(parser)
    for role in ("inflow", "observations", "outlet", "tributary"):
        add(f"--{role}-column", metavar="HEADER", help="the column to read, if there are several")
        add(f"--{role}-units", metavar="UNIT", help="in place of the file's")
    add("--overwrite", action="store_true", help="replace earlier results")


def _run(args: argparse.Namespace) -> None:
    records = [args.inflow, *args.readings, *filter(None, [args.outlet_file]), *args.tributary_file]
    files.require([args.model, *records])
    files.check_results(args, _RESULTS, records)

    tracker = _open(args)
    boundaries, inflow = _boundaries(tracker, args)
    tracker.update(_readings(tracker, args), **boundaries)
    forecast = _forecast(tracker, inflow, args)
    aside = tracker.set_aside.rename(columns={"x": "x (m)", "reading": "reading (m or m3/s)"})
    aside = aside.set_index(_dates(tracker, aside.pop("t"), inflow))
    files.write(args, dict(zip(_RESULTS, (forecast, aside, tracker), strict=True)))
    first, last = forecast.index[[0, -1]]
    print(f"The forecast from {first} to {last} is in {Path(args.out, _RESULTS[0])}")


def _open(args: argparse.Namespace) -> Filter:
    import pandas as pd

    from rivlib import _storage, assimilation, calibration

    saved = _storage.load(args.model)
    if isinstance(saved, calibration.Fit):
        saved = assimilation.Filter(saved)
    if not isinstance(saved, assimilation.Filter):
        raise ValueError(
            f"{args.model} holds a {type(saved).__name__}. Give what `rivlib calibrate` or "
            "`rivlib assimilate` saved."
        )
    if saved.notes.get("origin") is None:
        if args.origin is None:
            raise ValueError(f"{args.model} does not say what date its t = 0 is. Give --origin.")
        origin = pd.Timestamp(args.origin)
        saved.notes["origin"] = origin if origin.tz else origin.tz_localize(args.tz)
    return saved


def _seconds(tracker: Filter, path: str, times: Any) -> Any:
    """Times on the model's clock."""
    import pandas as pd

    from rivlib import _checks

    if getattr(times.dtype, "kind", "") != "M":
        raise ValueError(f"{path} needs dates, to be set against the boundary records.")
    dates, origin = pd.DatetimeIndex(times), tracker.notes["origin"]
    _checks.same_clock({path: dates, "the model's clock": origin})
    return (dates - origin).total_seconds().to_numpy()


def _dates(tracker: Filter, t: Any, like: pd.Series) -> pd.DatetimeIndex:
    import pandas as pd

    dates = pd.DatetimeIndex(tracker.notes["origin"] + pd.to_timedelta(t, "s"), name="time")
    return dates if dates.tz is None else dates.tz_convert(pd.DatetimeIndex(like.index).tz)


def _record(args: argparse.Namespace, role: str, path: str, quantity: str) -> pd.Series:
    column, units = (getattr(args, f"{role}_{each}") for each in ("column", "units"))
    return files.record(path, quantity, column, units, args, f"--{role}-").dropna()


def _boundaries(tracker: Filter, args: argparse.Namespace) -> tuple[dict[str, Any], pd.Series]:
    """The arguments of `Filter.update`, and the record at the head."""
    import numpy as np

    from rivlib import calibration, hydraulics
    from rivlib._warnings import warn
    from rivlib.calibration._records import LONG_GAP

    model, rating = tracker.model, tracker.notes.get("inflow_rating")
    held = isinstance(model.downstream, hydraulics.Stage)
    if held != bool(args.outlet_file) or len(args.tributary_file) != len(model.lateral):
        raise ValueError(
            f"This model needs {'an' if held else 'no'} --outlet-file and {len(model.lateral)} "
            "of --tributary-file, as when it was fitted."
        )

    def timed(path: str, record: pd.Series) -> Any:
        t = _seconds(tracker, path, record.index)
        if len(t) < 2 or t[-1] < tracker.t:
            raise ValueError(f"{path} needs two values or more, reaching the filter's present.")
        gaps = np.diff(np.r_[min(tracker.known_until, t[0]), t])
        if gaps.max() > LONG_GAP * np.median(np.diff(t)):
            warn(f"A straight line bridges {gaps.max() / 3600:,.4g} hours of {path}.")
        return t, record.to_numpy()

    by_stage = isinstance(model.upstream, hydraulics.Stage)
    quantity = "stage" if by_stage or rating is not None else "discharge"
    inflow = _record(args, "inflow", args.inflow, quantity)
    head = timed(args.inflow, inflow if rating is None else calibration.rated(inflow, rating))
    new: dict[str, Any] = {
        "upstream": (hydraulics.Stage if by_stage else hydraulics.Discharge)(head)
    }
    if held:
        outlet = _record(args, "outlet", args.outlet_file, "stage")
        new["downstream"] = hydraulics.Stage(timed(args.outlet_file, outlet))
    new["lateral"] = [
        hydraulics.Lateral(
            timed(path, _record(args, "tributary", path, "discharge")), old._start, old._end
        )
        for path, old in zip(args.tributary_file, model.lateral, strict=True)
    ]
    return new, inflow


def _readings(tracker: Filter, args: argparse.Namespace) -> pd.DataFrame | None:
    import pandas as pd

    from rivlib.readers import read_observations

    if args.gauge_x is not None and len(args.gauge_x) != len(args.readings):
        raise ValueError(
            f"--gauge-x needs a position for each of the {len(args.readings)} READINGS."
        )
    tables = []
    for i, path in enumerate(args.readings):
        if args.gauge_x is None:
            options = {"units": args.observations_units, "tz": args.tz, "dayfirst": args.dayfirst}
            table = read_observations(
                path, value=args.observations_column, elapsed=False, **options
            )
        else:
            record = _record(args, "observations", path, "stage")
            table = pd.DataFrame({"x": args.gauge_x[i], "t": record.index, "stage": record.array})
        if "t" not in table:
            raise ValueError(f"{path} has no times.")
        tables.append(table.assign(t=_seconds(tracker, path, table.t)).query("t >= 0"))
    return pd.concat(tables) if tables else None


def _forecast(tracker: Filter, inflow: pd.Series, args: argparse.Namespace) -> pd.DataFrame:
    """The stage now, and at the inflow's times ahead."""
    import numpy as np

    from rivlib import _checks
    from rivlib._warnings import warn

    t = _seconds(tracker, args.inflow, inflow.index)
    t = t[(t > tracker.t) & (t <= tracker.known_until)]
    if args.horizon_hours is None:
        t = t[:48]
    else:
        end = tracker.t + 3600 * _checks.number("--horizon-hours", args.horizon_hours, at_least=0)
        t = t[t <= end]
        if end > tracker.known_until:
            warn("The boundary records end before the horizon, and the forecast stops with them.")
    times, x = np.meshgrid(np.r_[tracker.t, t], args.output_x or tracker.gauges, indexing="ij")
    band = tracker.predict_frame(x, times, coverage=args.interval_level)
    band = band.rename(columns={"value": "stage"}).add_suffix(" (m)")
    band.insert(0, "x (m)", x.ravel())
    band.insert(1, "lead (h)", (times.ravel() - tracker.t) / 3600)
    return band.set_index(_dates(tracker, times.ravel(), inflow))
