"""One record, saved in many ways, always reads the same."""

import datetime as dt

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from rivlib import read_series

TIMES = pd.date_range("2024-01-11 18:00", periods=9, freq="6h")
VALUES = [1.25, 1.5, -0.125, np.nan, 1234.5, 2.0, 0.75, 1.0, 3.5]


def rows(layout="%Y-%m-%d %H:%M", sep=",", number="{}".format, gap=""):
    return [
        f"{t:{layout}}{sep}{gap if np.isnan(v) else number(v)}"
        for t, v in zip(TIMES, VALUES, strict=True)
    ]


def text(*parts, end="\n"):
    return end.join(line for part in parts for line in ([part] if isinstance(part, str) else part))


def same(series, scale=1.0):
    assert list(series.index) == list(TIMES)
    assert series.dtype == "float64"
    assert_allclose(series, np.multiply(VALUES, scale), rtol=1e-15)


def comma(value):
    return f"{value:,}".translate(str.maketrans(",.", ".,"))


H = "time,level"
FORMS = {
    "plain": text(H, rows()),
    "no header": text(rows()),
    "windows": text(H, rows(), "", end="\r\n"),
    "old mac": text(H, rows(), end="\r"),
    "doubled returns": text(H, rows(), end="\r\r\n"),
    "tabs": text("time\tlevel", rows(sep="\t")),
    "bars": text("time|level", rows(sep="|")),
    "spaces": text("Date Time Water level (m)", rows(sep="   ", gap="NA")),
    "spaces, one time name": text("# timestamp level", rows(sep=" ", gap="NaN")),
    "spaces, am and pm": text("date time level", rows("%m/%d/%Y %I:%M %p", " ", gap="NA")),
    "german": text("sep=;", "Datum;Wasserstand", rows("%d.%m.%Y %H:%M", ";", comma, "---")),
    "french": text(
        "Date;Hauteur", rows("%d/%m/%Y %Hh%M", ";", lambda v: comma(v).replace(".", "\u202f"))
    ),
    "swiss": text("Zeit;W", rows(sep=";", number=lambda v: f"{v:,}".replace(",", "’"))),
    "quoted thousands": text(H, rows(number='"{:,}"'.format)),
    "quoted decimal comma": text(H, rows(number=lambda v: f'"{comma(v)}"')),
    "exponents": text(H, rows(number="{:+.6E}".format)),
    "true minus": text(H, rows(number=lambda v: str(v).replace("-", "−"))),
    "padding": text("  TIME ,  Level ", rows(sep=" ,  ", number="{} ".format)),
    "title": text('River at the 6" pipe, daily', "", H, rows()),
    "metadata": text("Station:,42", "From:,2024-01-11", "Rows,9", ",,", H, rows()),
    "dated metadata": text("2024-02-01,export,2", H, rows()),
    "stray number": text("time;level", rows(sep=";")[0] + ";x;7", rows(sep=";")[1:]),
    "comments": text('# "logger', H, rows()[:3], "# serviced, 2 people", rows()[3:]),
    "rule under header": text(H, "----,-----", rows()),
    "empty rows": text("", H, "", rows()[:4], ",", "  ", rows()[4:], "", ""),
    "empty columns": text(",time,,level,", [f",{r.replace(',', ',,')}," for r in rows()]),
    "ragged": text(
        H + ",note", [r.rstrip(",") for r in rows()[:5]], rows()[5] + ",ok,wet,x", rows()[6:]
    ),
    "note over two lines": text(H + ",note", rows()[0] + ',"a\nb"', rows()[1:]),
    "footer": text(H, rows(), "", "Mean,155.5", "9 rows", "Exported 2024-02-01"),
    "header again": text(H, rows()[:4], H, rows()[4:]),
    "newest first": text(H, rows()[::-1]),
    "row numbers": text("," + H, [f"{i},{r}" for i, r in enumerate(rows())]),
    "flags": text(H + ",quality,station", [r + ",1,20010101" for r in rows()]),
    "date and time": text("date,time,level", rows("%Y-%m-%d,%H:%M:%S")),
    "time then date": text("time,date,level", rows("%H:%M,%d/%m/%Y")),
    "date and hour": text("date,hour,level", rows("%Y%m%d,%H")),
    "military": text("date,time,level", rows("%Y-%m-%d,%H%M")),
    "parts": text("Year,Month,Day,Hour,level", rows("%Y,%m,%d,%H")),
    "day first": text(H, rows("%d/%m/%Y %H:%M")),
    "month first": text(H, rows("%m/%d/%y %I:%M:%S %p")),
    "month names": text(H, rows("%d-%b-%Y %H:%M")),
    "long dates": text(H, rows('"%A, %B %d, %Y %H:%M"')),
    "compact": text(H, rows("%Y%m%d%H%M")),
    "fractions": text(H, rows("%Y-%m-%dT%H:%M:%S.000")),
    "japanese": text("日時,水位", rows("%Y年%m月%d日 %H時%M分")),
    "bare midnight": text(H, [r.replace(" 00:00", "") for r in rows()]),
    "24:00": text(H, rows()).replace("01-12 00:00", "01-11 24:00"),
    **{f"gap {gap}": text(H, rows(gap=gap)) for gap in ("-9999", "-999.0", "NA", "#N/A", "Ice")},
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_the_same(save, form):
    same(read_series(save(FORMS[form])))


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        *((code, "Débit") for code in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        ("cp1252", "Höhe über Null"),
        ("cp1251", "Уровень воды"),
        ("cp932", "小島の水位"),
        ("gb18030", "水位"),
        ("cp1253", "Στάθμη"),
    ],
)
def test_encodings(save, encoding, name):
    path = save(text(f"time,{name},other", [row + ",7" for row in rows()]), encoding)
    series = read_series(path, column=name.upper())
    same(series)
    assert series.name == name


@pytest.mark.parametrize(
    ("head", "scale", "si"),
    [
        ("time,Level (cm)", 0.01, "m"),
        ("time,level_mm", 0.001, "m"),
        ('time,"Gage height, feet"', 0.3048, "m"),
        ("time,Stage [ft NAVD88]", 0.3048, "m"),
        ("time,Wasserstand in cm über PNP", 0.01, "m"),
        ("time,Q (m³/s)", 1, "m3/s"),
        ("time,flow_l_s", 0.001, "m3/s"),
        ("time,Discharge (ft^3/s)", 0.028316846592, "m3/s"),
        ("time,level\n,cm", 0.01, "m"),
        ("time,level\nyyyy-mm-dd,[ft]", 0.3048, "m"),
        ("TOA5,logger\nTIMESTAMP,Lvl\nTS,cm\n,Avg", 0.01, "m"),
        ("time,level\ndate,cm", 0.01, "m"),
        ("Unit: cm\ntime,level", 0.01, "m"),
        ("time,level", 1, None),
    ],
)
def test_units(save, head, scale, si):
    series = read_series(save(text(head, rows())))
    same(series, scale)
    assert series.attrs["units"] == si


def test_what_was_left_out_is_on_record(save):
    series = read_series(save(text("Station: Mill", "time,level (cm)", rows(gap="-9999"), "End")))
    assert series.attrs == {
        "units": "m",
        "source_units": "cm",
        "station": "Mill",
        "station_name": None,
        "missing": {"-9999": 1},
        "merged_rows": 0,
        "skipped_lines": [12],
    }


@pytest.mark.parametrize("apart", [False, True])
def test_workbook(tmp_path, apart):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    page = book.create_sheet("data")
    page.append(["Gauge export"])
    page.append([None, "Date", *["Time"] * apart, "Level (cm)"])
    for t, v in zip(TIMES.to_pydatetime(), VALUES, strict=True):
        when = [dt.datetime.combine(t.date(), dt.time()), t.time()] if apart else [t]
        page.append([None, *when, None if np.isnan(v) else "1,5" if v == 1.5 else v])
    book.save(tmp_path / "gauge.xlsx")
    same(read_series(tmp_path / "gauge.xlsx"), 0.01)


@pytest.mark.parametrize("seed", range(25))
def test_random_records_come_back_exactly(save, seed):
    rng = np.random.default_rng(seed)
    seconds = np.sort(rng.choice(4_000_000_000, 60, replace=False)) - 1_000_000_000
    values = np.where(
        rng.random(60) < 0.1, np.nan, rng.normal(size=60) * 10.0 ** rng.integers(-6, 6)
    )
    truth = pd.Series(values, pd.to_datetime(seconds, unit="s"))
    sep, decimal = [(",", "."), (";", ","), ("\t", ","), ("|", ".")][seed % 4]
    layout = rng.choice(["%Y-%m-%d %H:%M:%S", "%d/%m/%Y %H:%M:%S", "%m-%d-%Y %I:%M:%S %p"])
    shuffled = truth.sample(frac=1, random_state=seed).rename("stage").rename_axis("time")
    series = read_series(save(shuffled.to_csv(sep=sep, decimal=decimal, date_format=layout)))
    assert list(series.index) == list(truth.index)
    np.testing.assert_array_equal(series, truth)
