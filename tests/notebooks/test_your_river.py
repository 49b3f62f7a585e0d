"""The four notebooks, run by papermill on files whose answers follow from a formula."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rivlib

NOTEBOOKS = Path(__file__).parents[2] / "notebooks" / "your_river"


@pytest.fixture
def papermill(tmp_path):
    def run(name, **parameters):
        options = [str(word) for pair in parameters.items() for word in ("-p", *pair)]
        command = ["papermill", NOTEBOOKS / f"{name}.ipynb", "report.ipynb", "-k", "python3"]
        done = subprocess.run(
            [sys.executable, "-m", *command, "--start-timeout", "180", *options],
            cwd=tmp_path,
            env=os.environ | {"JUPYTER_PREFER_ENV_PATH": "1"},
            capture_output=True,
            encoding="utf-8",
            errors="replace",
        )
        assert done.returncode == 0, done.stderr[-3000:]
        return (tmp_path / "report.ipynb").read_text(encoding="utf-8")

    return run


@pytest.fixture
def write(tmp_path):
    def table(name, columns, **options):
        pd.DataFrame(columns).to_csv(tmp_path / name, index=False, **options)
        return name

    return table


def clock(count, step="h"):
    return pd.date_range("2023-01-10", periods=count, freq=step)


def test_a_reach_in_uniform_flow_gives_back_mannings_n(papermill, write, tmp_path):
    times, x = clock(49), np.arange(0, 1001, 100)
    depth = 1.5 + 0.5 * np.sin(np.arange(49) / 6)
    flow = 20 * depth * (20 * depth / (20 + 2 * depth)) ** (2 / 3) * 0.001**0.5 / 0.04
    survey = {
        "x (km)": x.repeat(4) / 1000,
        "offset (m)": np.tile([0, 0, 20, 20], len(x)),
        "elevation (m)": (np.c_[10 - x / 1000] + np.array([4, 0, 0, 4])).ravel(),
    }
    report = papermill(
        "calibrate_a_reach",
        sections_file=write("survey.csv", survey),
        inflow_file=write("inflow.csv", {"time": times, "flow (cfs)": flow / 0.3048**3}),
        observations_file=write("gauge.csv", {"time": times, "stage (cm)": 950 + 100 * depth}),
        gauge_x=500,
    )
    roughness = pd.read_csv(tmp_path / "results" / "reach_roughness.csv")
    assert roughness["n (s/m^(1/3))"].item() == pytest.approx(0.04, rel=0.01)
    assert "The model is useful: it misses" in report


def test_a_quadratic_river_is_predicted_past_its_last_reading(papermill, write, tmp_path):
    def truth(x, flow):
        return 12 - x / 1000 + 0.08 * flow - 0.001 * flow**2

    times, flow = clock(200), 15 + 10 * np.sin(np.arange(200) / 9)
    x, row = np.tile([200, 900], 150), np.arange(150).repeat(2)
    level = np.random.default_rng(0).normal(truth(x, flow[row]), 0.005)
    german = {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y %H:%M", "encoding": "utf-16"}
    papermill(
        "stage_from_inflow",
        inflow_file=write("Zufluß.csv", {"Zeit": times, "Abfluss [m³/s]": flow}, **german),
        observations_file=write("z.csv", {"x (m)": x, "time": times[row], "stage (m)": level}),
        output_x="200,550",
        output_folder="my reach",
    )
    result = pd.read_csv(tmp_path / "my reach" / "stage.csv")
    expected = truth(np.tile([200, 550], 200), flow.repeat(2))
    np.testing.assert_allclose(result["stage (m)"], expected, atol=0.005)


def test_a_delayed_copy_is_forecast_and_the_model_saved(papermill, write, tmp_path):
    rng = np.random.default_rng(0)
    level = 3 + np.convolve(rng.normal(size=3059), np.hanning(48), "valid") / 8
    times, up, down = clock(3000), level[12:], rng.normal(level - 1, 0.003)
    hostile = "<img src=x onerror=alert(1)> (m)"
    report = papermill(
        "forecast_a_level",
        upstream_file=write("up.csv", {"time": times, hostile: up}),
        downstream_file=write("down.csv", {"time": times, "level (m)": down[:3000]}),
        horizon_hours=12,
        warning_level=20,
    )
    ahead = pd.read_csv(tmp_path / "results" / "forecast.csv")
    np.testing.assert_allclose(ahead["level (m)"], down[3000:], atol=0.03)
    assert ahead["chance passed by then (%)"].max() < 1
    assert "&lt;img src=x" in report

    model = rivlib.load(tmp_path / "results" / "forecast_model.json")
    again = model.forecast(*(rivlib.read_series(tmp_path / n) for n in ("up.csv", "down.csv")))
    np.testing.assert_allclose(again.level, ahead["level (m)"], atol=1e-8)


def test_a_basin_gets_its_discharge_after_the_meter_has_gone(papermill, write, tmp_path):
    times, seconds = clock(960, "30min"), 1800.0 * np.arange(960)
    speeds = 2 * np.pi / 3600 / np.array([12.42, 25.82])
    stage = np.sin(np.outer(seconds, speeds)) @ [0.8, 0.2]
    flow = -1e5 * np.cos(np.outer(seconds, speeds)) @ ([0.8, 0.2] * speeds)
    metered = np.where(np.arange(960) < 600, np.random.default_rng(0).normal(flow, 0.1), np.nan)
    both = write("creek.csv", {"time": times, "stage (m)": stage, "discharge (m3/s)": metered})
    papermill("tidal_discharge", stage_file=both, discharge_file=both)

    result = pd.read_csv(tmp_path / "results" / "tidal_discharge.csv")["discharge (m3/s)"]
    np.testing.assert_allclose(result[600:], flow[600:], atol=0.3)
    model = rivlib.load(tmp_path / "results" / "tidal_model.json")
    assert model.ebb_sign_ == 1
