"""Turn a filter's arrays into tables, warnings and a picture."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from rivlib import _checks, _contract, metrics
from rivlib._checks import Floats
from rivlib.assimilation import _record as at
from rivlib.assimilation._forecast import Forecast
from rivlib.assimilation._history import History
from rivlib.assimilation._sizes import Sizes
from rivlib.hydraulics import Channel

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_UNITS = ("m", "m³/s")


@dataclass(frozen=True)
class Ledger:
    """A filter's water account, in m³.

    Attributes
    ----------
    initial, final, inflow, outflow, lateral : float
        As in `rivlib.hydraulics.VolumeLedger`. The inflows include what the filter found.
    updates : float
        Net volume that the corrections added. If it grows steadily, the model lacks a source of
        water, or a gauge has the wrong datum.
    """

    initial: float
    final: float
    inflow: float
    outflow: float
    lateral: float
    updates: float

    @property
    def error(self) -> float:
        """Water that is not accounted for (m³)."""
        return self.final - (
            self.initial + self.inflow - self.outflow + self.lateral + self.updates
        )


def points(x: ArrayLike, t: ArrayLike, channel: Channel, now: float) -> tuple[Floats, Floats]:
    """Check the places and times of a forecast, and flatten them."""
    places = _checks.within("x", x, channel.edges[0], channel.edges[-1], "the reach")
    times = _checks.finite("t", t)
    rule = f"not be before the filter's present, {now:g} s (backtest replays the past)"
    _checks.require("t", times, times >= now * (1 - 1e-12), rule)
    return _checks.paired(places, times.clip(now))


def cases(wanted: Floats, leads: ArrayLike, updates: Floats, now: float) -> pd.DataFrame:
    """A row for each reading and lead of a backtest, with the last update that it may use."""
    spans = np.ravel(_checks.finite("leads", leads))
    _checks.require("leads", spans, spans >= 0, "not be negative")
    table = pd.DataFrame({"lead": spans}).merge(_table(wanted, "observed"), how="cross")
    latest = (table.t - table.lead).to_numpy() * (1 + 1e-12)
    if not len(table) or latest.min() < now:
        raise ValueError(
            f"observed must hold readings, each at least a lead after the present, t = {now:g} s."
        )
    return table.assign(origin=updates[np.searchsorted(updates, latest, "right") - 1])


def band(
    futures: list[Forecast], coverage: float, quantity: str, x: Floats, channel: Channel
) -> pd.DataFrame:
    """The mean and central interval of a mixture of equally likely forecasts."""
    means, sizes = np.array([[each.mean, np.sqrt(each.variance)] for each in futures]).swapaxes(
        0, 1
    )
    tails = np.array([[1 - coverage], [1 + coverage]]) / 2
    ends = means[:, None] + sizes[:, None] * special.ndtri(tails)
    low, high = ends.min(axis=0), ends.max(axis=0)
    for _ in range(40 * (len(futures) > 1)):
        middle = (low + high) / 2
        short = special.ndtr((middle - means[:, None]) / sizes[:, None]).mean(axis=0) < tails
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    found = np.vstack([means.mean(axis=0), low])
    if quantity != "discharge":  # no water lies below the bed
        bed = at.kind_and_base("depth", x, channel)[1]
        found = np.maximum(found, bed) - bed * (quantity == "depth")
    return _contract.band(*found)


def drift(history: History) -> pd.DataFrame:
    names = [name + end for name in ("roughness", "inflow", "lateral") for end in ("", "_sd")]
    return pd.DataFrame(history.drift, columns=["t", *names]).set_index("t")


def set_aside(aside: Floats) -> pd.DataFrame:
    table = _table(aside, "reading").assign(reason=np.array(at.VERDICTS)[aside[:, -1].astype(int)])
    return table.sort_values(["t", "x"], ignore_index=True)


def _table(rows: Floats, name: str) -> pd.DataFrame:
    quantity = np.array(at.QUANTITIES)[rows[:, at.KIND].astype(int)]
    return pd.DataFrame(
        {"x": rows[:, at.X], "t": rows[:, at.T], "quantity": quantity, name: rows[:, at.READING]}
    )


def refusals(before: Floats, after: Floats) -> list[str]:
    """Say which readings have newly been set aside."""
    if not len(new := at.unknown(after, before)):
        return []
    counts: Any = set_aside(new).groupby(["reason", "x"]).size().sort_values(ascending=False)
    listed = "; ".join(f"{n:,} at x = {x:g} m ({why})" for (why, x), n in counts[:4].items())
    return [f"Readings were set aside: {listed}{'; and more' * (len(counts) > 4)}. See set_aside."]


def revised_too_late(same_until: float, history: History) -> list[str]:
    """Say if boundary values were changed further back than the filter can go."""
    if same_until >= (oldest := history.checkpoints[0].t):
        return []
    return [
        f"The boundary values changed from t = {same_until:,.0f} s, but the filter can go back "
        f"only to {oldest:,.0f} s, and uses them from then on. A larger patience reaches further."
    ]


def summary(title: str, history: History, sizes: Sizes, volume: Ledger) -> _contract.Summary:
    found = drift(history).iloc[-1] if len(history.drift) else {"roughness": 1.0}
    figures = [
        ("roughness, over the fitted", found["roughness"], ""),
        ("extra inflow at the head", found.get("inflow", 0.0), "m³/s"),
        ("extra inflow along the reach", found.get("lateral", 0.0), "m³/s"),
        ("water added by updates", volume.updates, "m³"),
        ("error of a stage reading", sizes.gauge[at.STAGE], "m"),
        ("drift allowed in roughness", 100 * sizes.roughness_drift, "%"),
        ("drift allowed in inflow", 100 * sizes.inflow_drift, "%"),
        ("memory of the model's errors", sizes.memory / 3600, "h"),
    ]
    skill, notes = {}, refusals(history.aside[:0], history.aside)
    for (x, kind), rows in at.by_gauge(at.used(history.recent)):
        name, reading = f"{at.QUANTITIES[kind]} ({_UNITS[kind]}) at {x:g} m", rows[:, at.READING]
        errors = [metrics.rmsd(reading, rows[:, column]) for column in (at.ALONE, at.EXPECTED)]
        skill[name] = [len(rows), *errors]
        offset = np.mean(reading - rows[:, at.EXPECTED])
        if len(rows) >= 20 and abs(offset) > max(0.7 * errors[1], 2 * sizes.gauge[kind]):
            notes.append(
                f"The {name} stays {offset:+.3g} from what the filter expects. Check its datum."
            )
    columns = ["readings", "RMSD, solver alone", "RMSD, one reading ahead"]
    return _contract.summary(
        title, figures, pd.DataFrame.from_dict(skill, "index", columns=columns), notes
    )


def one_gauge(history: History, x: float | None) -> tuple[at.Gauge, Floats]:
    """The gauge at x, or the middle one, and its last rows."""
    gauges = dict(at.by_gauge(history.recent))
    if not gauges:
        raise ValueError("The filter has no reading to draw yet. Call update first.")
    chosen = [gauge for gauge in gauges if x is None or np.isclose(gauge[0], x)]
    if not chosen:
        raise ValueError(f"x must be a gauge that was read, {sorted({g[0] for g in gauges})}.")
    alike = [gauge for gauge in chosen if gauge[1] == chosen[0][1]]
    return alike[len(alike) // 2], gauges[alike[len(alike) // 2]][-48:]


def plot(ax: Axes, rows: Floats, ahead: pd.DataFrame) -> Axes:
    now, kind = ahead.t.iloc[0], int(rows[0, at.KIND])
    span = ahead.t.iloc[-1] - rows[0, at.T]
    unit, length = next(
        each
        for each in (("days", 86400), ("h", 3600), ("s", 1e-9))
        if span >= 4 * each[1] or each[0] == "s"
    )
    past, future = ((t - now) / max(length, 1) for t in (rows[:, at.T], ahead.t))
    used = rows[:, at.VERDICT] == at.USED
    alone = np.r_[rows[:, at.ALONE], ahead.solver]
    ax.plot(np.r_[past, future], alone, "--", color="0.5", label="Solver alone")
    (line,) = ax.plot(future, ahead.value, label="Forecast, with its 95% interval")
    ax.fill_between(future, ahead.lower, ahead.upper, color=line.get_color(), alpha=0.25, lw=0)
    ax.plot(past[used], rows[used, at.READING], "k.", label="Readings")
    if not used.all():
        ax.plot(past[~used], rows[~used, at.READING], "x", color="C3", label="Set aside")
    quantity = at.QUANTITIES[kind].capitalize()
    ax.set(
        xlabel=f"Time from now ({unit})",
        ylabel=f"{quantity} at x = {rows[0, at.X]:,.0f} m ({_UNITS[kind]})",
    )
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, fontsize="small")
    return ax
