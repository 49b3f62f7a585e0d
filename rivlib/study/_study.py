"""One run of a notebook, from the user's paths to the saved results."""

from __future__ import annotations

import contextlib
import tempfile
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rivlib import _checks, plots, readers, series
from rivlib._warnings import RivlibWarning
from rivlib.study import _parameters, _results, _times, _verdict

_UNITS = {"stage": "m", "discharge": "m3/s"}
_FAULTS = ("spike", "stuck", "straight")
_FEWEST_TO_INSPECT = 20


class Study:
    """One run of a notebook. It checks the paths at once, so that no fit is wasted.

    Parameters
    ----------
    files : dict
        The path of each required file, by its role, such as "inflow". Give all, or None for all.
    results : sequence of str
        Names of the files that `save` will write.
    example : callable
        Returns a simulated table for each role. With no paths, these are written to a temporary
        folder and stand in for the files, and the results go there too.
    optional : dict, optional
        More paths by role, of which any may be None.
    output_folder : str or path-like
        It is made if need be.
    overwrite : bool
        Whether to replace earlier results. An input is never replaced.
    data_kind : {"measured", "published", "simulated"}
        The label for figures of the user's files.
    test_fraction, interval_level : float
        The share of the readings to hold out, and the probability of the intervals.
    dayfirst, tz
        As for `rivlib.read_series`, for every file.
    start, end : str, optional
        The first and last time to use. A year, month or day counts whole.
    drop_faults : str, optional
        The kinds of fault to turn into gaps, such as "spike,stuck".

    Attributes
    ----------
    kind : str
        What to pass as ``data`` to `rivlib.plots`.
    """

    def __init__(
        self,
        files: Mapping[str, Any],
        results: Sequence[str],
        example: Callable[[], Mapping[str, pd.DataFrame]],
        *,
        optional: Mapping[str, Any] | None = None,
        output_folder: Any = "results",
        overwrite: Any = False,
        data_kind: str = "measured",
        test_fraction: float = 0.3,
        interval_level: float = 0.95,
        dayfirst: Any = None,
        tz: Any = None,
        start: Any = None,
        end: Any = None,
        drop_faults: str | None = None,
    ) -> None:
        self.kind = _checks.choice("data_kind", data_kind, ("measured", "published", "simulated"))
        self._fraction = _checks.probability("test_fraction", test_fraction)
        self._level = _checks.probability("interval_level", interval_level)
        self._overwrite, self._tz = _parameters.flag("overwrite", overwrite), tz
        self._dayfirst = None if dayfirst is None else _parameters.flag("dayfirst", dayfirst)
        self._period = slice(_parameters.date("start", start), _parameters.date("end", end))
        kinds = str(drop_faults or "").replace(",", " ").split()
        self._drop = [_checks.choice("drop_faults", kind, _FAULTS) for kind in kinds]
        self._results, self._first_rows = list(results), dict[str, pd.Timestamp]()

        given = {**files, **(optional or {})}
        self._paths = {
            r: _parameters.path(f"{r}_file", p) for r, p in given.items() if p is not None
        }
        self._temporary = None
        if not self._paths:
            self._temporary = tempfile.TemporaryDirectory()
            self._folder, self.kind = Path(self._temporary.name), "simulated"
            self._write_examples(example())
            return
        if absent := [f"{role}_file" for role in files if role not in self._paths]:
            raise ValueError(
                f"Give {' and '.join(absent)} too, or no file at all to run the simulated example."
            )
        for role, path in self._paths.items():
            if not path.is_file():
                raise FileNotFoundError(
                    f"{role}_file: there is no file {path}. A relative path starts from the folder "
                    "where papermill was started, or in JupyterLab from the notebook's."
                )
        self._folder = _parameters.path("output_folder", output_folder)
        _results.check(self._folder, self._results, self._paths.values(), self._overwrite)
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=self._folder).close()
        except OSError as error:
            raise ValueError(f"output_folder cannot be written to: {error}.") from None

    @staticmethod
    @contextlib.contextmanager
    def notices() -> Iterator[None]:
        """Show each warning raised in a ``with`` block once, as a notice."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", RivlibWarning)
            try:
                yield
            finally:
                for message in dict.fromkeys(str(each.message) for each in caught):
                    plots.notice(message)

    def read(
        self, role: str, quantity: str, column: Any = None, units: Any = None, options: Any = None
    ) -> pd.Series:
        """Read a record of "stage" (m) or "discharge" (m³/s), and show its faults.

        A number below 100 as `column` is a position, and any other a header. `options` holds
        further arguments of `rivlib.read_series`.
        """
        shared = {"column": column, "units": units, "dayfirst": self._dayfirst, "tz": self._tz}
        arguments = _parameters.reader_arguments(role, options, shared)
        with self._reading(role) as path:
            try:
                record = readers.read_series(path, **arguments)
            except readers.ReadError as error:
                if "column" in arguments:
                    raise
                try:  # one file may hold both stage and discharge
                    record = readers.read_series(path, quantity, **arguments)
                except readers.ReadError:
                    raise error from None
        about, unit = record.attrs, _UNITS[quantity]
        if about["units"] is None:
            raise ValueError(f"{path.name} states no known unit. Set {role}_units, as in {unit!r}.")
        if about["units"] != unit:
            raise ValueError(
                f"{path.name} is in {about['source_units']}, but {role}_file must hold {quantity}. "
                f"Check the file and {role}_column."
            )
        self._first_rows[role] = record.index[0]
        _times.check_zones(*self._first_rows.values())
        record = self._within(role, record)
        names = (path.name, about["station_name"] or about["station"], record.name)
        plots.notice(
            f"{role}_file ({', '.join(str(name) for name in names if name)}): {record.count():,} "
            f"readings from {record.index[0]} to {record.index[-1]}, in {about['source_units']}, "
            f"read as {record.min():.4g} to {record.max():.4g} {unit.replace('3', '³')}."
        )
        return self._inspect({role: record})[role]

    def read_sections(self, units: Any = None, options: Any = None) -> readers.Sections:
        """Read the file whose role is "sections", with `options` for `rivlib.read_sections`."""
        arguments = _parameters.reader_arguments("sections", options, {"units": units})
        if arguments.get("reverse"):
            raise ValueError(
                "sections_options cannot hold reverse, which would leave the gauges' positions "
                "behind. Give both files positions that increase downstream; they may be negative."
            )
        with self._reading("sections") as path:
            return readers.read_sections(path, **arguments)

    def read_observations(
        self, gauge_x: Any = None, column: Any = None, units: Any = None, options: Any = None
    ) -> pd.DataFrame:
        """Read the file whose role is "observations", after the one whose role is "inflow".

        With `gauge_x` (m) it is one gauge's record, as for `read`. Otherwise it is a table for
        `rivlib.read_observations`, whose elapsed times count from the inflow file's first row.

        Returns
        -------
        pandas.DataFrame
            ``x`` and ``stage`` (m), on a sorted index of times in the inflow's zone.
        """
        origin = self._first_rows["inflow"]
        if gauge_x is not None:
            x = _checks.number("gauge_x", gauge_x)
            record = self.read("observations", "stage", column, units, options).dropna()
            return _times.in_zone(record.to_frame("stage").assign(x=x), origin)
        if units is not None:
            raise ValueError(
                "observations_units needs gauge_x. In a table of several gauges, put the unit in "
                "the header, as in 'stage (cm)'."
            )
        shared = {"quantity": "stage", "value": column, "dayfirst": self._dayfirst}
        arguments = _parameters.reader_arguments("observations", options, shared)
        tz = arguments.pop("tz", self._tz)
        with self._reading("observations") as path:
            table = _times.dated_observations(path, arguments, origin, tz)
        table = self._within(
            "observations", _times.in_zone(table, origin).sort_index(kind="stable")
        )
        plots.notice(
            f"observations_file ({path.name}): {len(table):,} readings at {table.x.nunique():,} "
            f"positions from {table.index[0]} to {table.index[-1]}, read as "
            f"{table.stage.min():.4g} to {table.stage.max():.4g} m."
        )
        gauges = {x: rows.stage for x, rows in table.groupby("x")}
        for x, record in gauges.items():
            if record.index.has_duplicates:
                raise ValueError(
                    f"{path.name} has two rows for x = {x} m at "
                    f"{record.index[record.index.duplicated()][0]}. Keep one."
                )
        sound = self._inspect({f"x = {x:.10g} m": record for x, record in gauges.items()})
        parts = [
            s.to_frame("stage").assign(x=x) for x, s in zip(gauges, sound.values(), strict=True)
        ]
        return pd.concat(parts).dropna().sort_index(kind="stable")

    @staticmethod
    def step(record: pd.Series) -> pd.Timedelta:
        """Give the shortest step that a record keeps for nine tenths of its time, gaps aside."""
        times = pd.DatetimeIndex(record.dropna().index)
        steps = pd.Series(times[1:] - times[:-1]).dt.round("min")
        regular = steps[(steps == steps.shift()) & (steps == steps.shift(2))].sort_values()
        if not regular.sum():
            return series.sampling_step(record)
        return pd.Timedelta(regular[regular.cumsum() >= 0.9 * regular.sum()].iloc[0])

    @staticmethod
    def interpolate(record: pd.Series, times: pd.Index, max_gap_hours: float = 0) -> pd.Series:
        """Give a record's values at other times, and NaN outside it or in a longer gap."""
        known, hour = record.dropna(), pd.Timedelta("1h")
        have, want = (np.asarray((each - known.index[0]) / hour) for each in (known.index, times))
        longest = _checks.number("max_gap_hours", max_gap_hours, at_least=0)
        after = np.searchsorted(have, want).clip(max=len(have) - 1)
        gap = np.where(have[after] == want, 0, have[after] - have[after - 1])
        values = np.interp(want, have, known.to_numpy(), left=np.nan, right=np.nan)
        bridged = gap <= max(longest + 1e-9, 1.5 * (Study.step(record) / hour))
        return pd.Series(values, times).where(bridged)

    def split(self, times: pd.Index) -> pd.Timestamp:
        """Give the first time to hold out, from the sorted times that the files share."""
        if len(times) < 10:
            raise ValueError(
                f"The files overlap at only {len(times)} readings. Check their dates and zones, "
                "and dayfirst, start and end."
            )
        cut = times[min(int(len(times) * (1 - self._fraction)), len(times) - 1)]
        if cut == times[0]:
            raise ValueError(
                "No reading is earlier than those held out. Lower test_fraction, or add readings "
                "from other times."
            )
        plots.notice(
            f"The files overlap at {len(times):,} readings, from {times[0]} to {times[-1]}. "
            f"The {(times >= cut).sum():,} from {cut} on are held out."
        )
        return cut

    def judge(
        self, test: pd.DataFrame, unit: str, baseline: str, least_skill: float, by: Any = None
    ) -> pd.DataFrame:
        """Score predictions of held-out readings, and show a verdict.

        Parameters
        ----------
        test : pandas.DataFrame
            Columns ``observed``, ``predicted``, ``lower``, ``upper`` and ``baseline``.
        unit, baseline : str
            The unit of those, and the naive prediction in words.
        least_skill : float
            A model that removes less than this share of the baseline's RMSD is "poor".
            An interval is "too narrow" if it holds 10 points less than it should.
        by : str, optional
            A column whose groups are also scored apart.

        Returns
        -------
        pandas.DataFrame
            The row "all", then one for each group.
        """
        return _verdict.judge(test, unit, baseline, least_skill, by, self._level, self.kind)

    def save(self, *contents: Any) -> None:
        """Write a table (as CSV) or a model for each of `results`, each whole or not at all."""
        _results.check(self._folder, self._results, self._paths.values(), self._overwrite)
        _results.write(self._folder, dict(zip(self._results, contents, strict=True)))
        place = "a temporary folder" if self._temporary else "output_folder"
        plots.notice(f"Written to {place}: {', '.join(self._results)}.")

    def _write_examples(self, tables: Mapping[str, pd.DataFrame]) -> None:
        plots.notice(
            "No files were given, so this run uses simulated data: nothing below is measured. The "
            "example files, and the results, go to a temporary folder. The files begin like this."
        )
        for role, table in tables.items():
            path = self._paths[role] = self._folder / f"{role}.csv"
            table.to_csv(path, index=False)
            print(path.name, *path.read_text("utf-8").splitlines()[:4], sep="\n    ")

    @contextlib.contextmanager
    def _reading(self, role: str) -> Iterator[Path]:
        try:
            with self.notices():
                yield self._paths[role]
        except readers.ReadError as error:
            raise readers.ReadError(
                f"{error} (For {role}_file, an argument that has no parameter of its own goes in "
                f"{role}_options.)"
            ) from None

    def _within(self, role: str, data: Any) -> Any:
        part = data.loc[self._period]
        if len(known := part.dropna()) < 2:
            raise ValueError(
                f"{role}_file has {len(known)} readings to use. Its rows run from {data.index[0]} "
                f"to {data.index[-1]}: check the file, and start and end."
            )
        return known if data.ndim == 2 else part

    def _inspect(self, records: dict[str, pd.Series]) -> dict[str, pd.Series]:
        """Show the faults of those records that are long enough, and drop the kinds asked for."""
        rows = []
        for name, record in records.items():
            if record.count() < _FEWEST_TO_INSPECT:
                continue
            records[name] = record = record.copy()
            for kind, found in series.find_faults(record).groupby("kind"):
                if kind in self._drop:
                    for first, last in zip(found.start, found.end, strict=True):
                        record.loc[first:last] = np.nan
                longest = f"{found.start.iloc[found['count'].argmax()]:%Y-%m-%d %H:%M}"
                action = "dropped" if kind in self._drop else "left"
                rows.append((name, kind, len(found), found["count"].sum(), longest, action))
        if rows:
            columns = ["record", "fault", "stretches", "values", "longest from", "action"]
            plots.table(
                pd.DataFrame(rows, columns=columns),
                caption="What deserves a look. drop_faults turns a kind of fault into gaps.",
                data=self.kind,
            )
        return records
