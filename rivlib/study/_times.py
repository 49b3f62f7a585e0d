"""Keep a study's files on clocks that can be compared."""

from pathlib import Path
from typing import Any

import pandas as pd

from rivlib import readers

_EPOCH = pd.Timestamp("2000-01-01")


def dated_observations(
    path: Path, arguments: dict[str, Any], origin: pd.Timestamp, tz: Any
) -> pd.DataFrame:
    """Read a table whose times are elapsed, unzoned or zoned: only one `start` suits each."""
    errors = []
    for start in (None, _EPOCH, _EPOCH.tz_localize("UTC")):
        try:
            table = readers.read_observations(path, **{**arguments, "start": start})
            break
        except readers.ReadError as error:
            errors.append(error)
    else:
        real = (e for e in errors if "start=" not in str(e) and "start and" not in str(e))
        raise next(real, errors[-1])
    elapsed = pd.to_timedelta(table.pop("t").to_numpy(), unit="s").round("ms")
    times = (origin if start is None else start) + elapsed
    if times.tz is None and tz is not None:
        local = times.tz_localize(tz, ambiguous="NaT", nonexistent="NaT")
        if local.hasnans:
            raise readers.ReadError(
                f"{path.name}: {times[local.isna()][0]} falls in a change of the clocks. Give "
                "the times their UTC offsets, or remove the row."
            )
        times = local
    return table.set_axis(times.rename("time"))


def check_zones(*moments: pd.Timestamp) -> None:
    if len({moment.tz is None for moment in moments}) > 1:
        raise ValueError("Only one of the files states a time zone. Set tz to that of the other.")


def in_zone(table: pd.DataFrame, moment: pd.Timestamp) -> pd.DataFrame:
    check_zones(table.index[0], moment)
    return table if moment.tz is None else table.tz_convert(moment.tz)
