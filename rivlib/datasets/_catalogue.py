"""What each data set is, who made it, and which function reads it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from rivlib.datasets import _cadam, _gauges, _survey, _synthetic_river, _tables
from rivlib.datasets._cadam_stand_in import simulated_cadam
from rivlib.datasets._east_fork_reach import DESCRIPTION, east_fork_reach
from rivlib.datasets._ebro_stand_in import simulated_ebro
from rivlib.datasets._marsh_stand_in import simulated_marsh
from rivlib.datasets._survey_stand_in import simulated_survey


@dataclass(frozen=True)
class Entry:
    """A data set. `loader` takes its paths, in the order of data/measured_files.tsv."""

    kind: Literal["published", "measured", "simulated"]
    summary: str
    contents: str
    caveats: str
    loader: Callable[..., Any]
    credit: str = ""
    licence: str = ""


_DATUM = "Elevations are in metres above 2150 m NGVD29."
_NUMBERING = "A section's number is its distance upstream of section 0000, so x = 3256 - section."
_TRANSCRIBED = "as transcribed in the GitHub repository patricklfdm/SteadyReach."
_HOST_IS_MIT = "The repository that hosts the files is under the MIT licence."
_INVENTED = "Simulated: it shows how a method works, and is no evidence about any real flow."

CATALOGUE = {
    "hydraulic_jump": Entry(
        "published",
        "14 depths through a steady hydraulic jump in a flume",
        contents="x (m) and depth (m), in a level flume 14 m long and 0.46 m wide. The inflow's "
        "Froude number is 4.23.",
        caveats="The upstream boundary of the experiment is at x = 0.305 m.",
        credit="Gharangik and Chaudhry (1991), Table 2, Test 4, as transcribed in the GitHub "
        "repository mengyulin/2026_Hydraulic-Jump_Project.",
        loader=_tables.read,
    ),
    "east_fork_daily": Entry(
        "published",
        "East Fork River, Wyoming, 1979: daily inflow, and stage at two gauges",
        contents="day; inflow (m³/s); stage_751 and stage_3256, measured at x = 751 m and 3256 m; "
        "paper_751 and paper_3256, the PDE-informed predictions of Birgin and Martínez (2023). "
        f"{_DATUM} A value that was not printed is NaN.",
        caveats="The inflow was printed as the boundary condition of a synthetic experiment. That "
        "it is the measured inflow is an inference: the 2024 paper's cubics, fitted to the real "
        "river, turn it into these stages with RMSDs of 1.9 and 2.5 cm. Five cells that were "
        "illegible in our copy of the 2023 table are restored from its error column.",
        credit="Measured by the U.S. Geological Survey (Emmett, Myrick and Meade). Stages and "
        "predictions: Birgin and Martínez (2023), Table 1. Inflow: Birgin and Martínez (2024), "
        "header of Table 9.",
        loader=_tables.read,
    ),
    "east_fork_sections": Entry(
        "published",
        "East Fork River: four cross-sections, surveyed on 21 May 1979",
        contents=f"section, x (m), offset (m) and elevation. {_DATUM} {_NUMBERING}",
        caveats="The four sections span only 296 m of the reach.",
        credit=f"U.S. Geological Survey Open-File Report 80-1190, Tables 4-7, {_TRANSCRIBED}",
        loader=_tables.read,
    ),
    "east_fork_profiles": Entry(
        "published",
        "East Fork River: stage at those sections in two steady flows",
        contents=f"date, discharge (m³/s), section, x (m) and stage. {_DATUM} {_NUMBERING}",
        caveats="One flow is from 1979 and one from 1980, a year after the sections were surveyed.",
        credit=f"U.S. Geological Survey Open-File Reports 80-1189 and 82-359, {_TRANSCRIBED}",
        loader=_tables.read,
    ),
    "cadam": Entry(
        "measured",
        "A dam break over a triangular sill in a flume: depth at four gauges",
        contents="gauge (G4, G10, G13, G20), x (19.5, 25.5, 28.5, 35.5 m), t (s) and depth (m). "
        "The flume is 38 m long. A dam at 15.5 m holds 0.75 m of water. The bed is dry as far as "
        "a sill 0.4 m high, from 25.5 to 31.5 m, with a pool 0.15 m deep behind it. The stated "
        "Manning's n is 0.0125.",
        caveats="Digitised from a figure, to 0.01 m. Times are uneven and some repeat. A few "
        "are out of order in the files, and are sorted here.",
        credit="An experiment of the CADAM project, digitised by Patrick Ersing.",
        licence=_HOST_IS_MIT,
        loader=_cadam.read,
    ),
    "shirakawa": Entry(
        "measured",
        "Shirakawa, Japan: 82 cross-sections over 17.8 km, and the flood of 12 July 2012",
        contents="A Survey, with x, sections, points, levees, banks and flood. x = 0 is 17.6 km "
        "from the mouth. The flood is 31 hourly values of inflow (m³/s) and outlet stage (m).",
        caveats="There is no gauge inside the reach, and the files do not say where the two "
        "gauges stand. The levees and banks are those of the publisher's own model, which takes "
        "Manning's n as 0.025 between the banks and 0.035 outside. The river's name is inferred "
        "from the gauges' names.",
        credit="Published on GitHub by computational-sediment-hyd, who do not name the agency "
        "that measured it.",
        licence=_HOST_IS_MIT,
        loader=_survey.read_shirakawa,
    ),
    "rhine": Entry(
        "measured",
        "Rhine: level every 15 minutes at four gauges, January 2016 to October 2018",
        contents="koblenz, wesel, basel and philippsburg: level (m) above each gauge's own zero.",
        caveats="Times are UTC+1 all year. Wesel has a gap of 342 hours.",
        credit="Exports of the German waterways administration (WSV), as inferred from the "
        "station numbers; Basel is a Swiss gauge. Hosted in the GitHub repository shmbrg/capRhein.",
        licence="There is no licence file. The hosting README calls the data free to use.",
        loader=_gauges.read_rhine,
    ),
    "first_mallard": Entry(
        "measured",
        "First Mallard, a tidal marsh channel in California: stage and discharge",
        contents="stage (m) and discharge (m³/s) every 15 minutes; part is 'train' in August "
        "2017 and 'test' in September.",
        caveats="The ebb is positive. The datum lies about 7 m below low water. Without the "
        "files, simulated_marsh gives an invented table of the same shape.",
        credit="U.S. Geological Survey, station 381142122015801. Hosted in the GitHub repository "
        "wkearn/TidalDischargeModels.jl.",
        licence=f"US government data. {_HOST_IS_MIT}",
        loader=_gauges.read_first_mallard,
    ),
    "east_fork_reach": Entry(
        "simulated",
        "An invented reach that resembles the East Fork River in the flood of 1979",
        contents=f"An EastForkReach, made by east_fork_reach(seed). {DESCRIPTION}",
        caveats=_INVENTED,
        loader=east_fork_reach,
    ),
    "synthetic_river": Entry(
        "simulated",
        "An invented 3 km reach in flood: stage and discharge at 101 points for 720 hours",
        contents=f"A SyntheticRiver, made by synthetic_river(). {_synthetic_river.DESCRIPTION}",
        caveats=_INVENTED,
        loader=_synthetic_river.synthetic_river,
    ),
    "simulated_cadam": Entry(
        "simulated",
        "Noisy readings from a model of the CADAM flume, standing in for cadam",
        contents="gauge, x (m), t (s) and depth (m), made by simulated_cadam(seed).",
        caveats=_INVENTED,
        loader=simulated_cadam,
    ),
    "simulated_ebro": Entry(
        "simulated",
        "An invented Ebro-like reach: hourly level at two gauges, standing in for rhine",
        contents="upstream and downstream: level (m) at gauges 90 km apart, 2016 to 2018, with "
        "noise and gaps, made by simulated_ebro(seed). A floodplain slows the big floods, and the "
        "record flood is in April 2018.",
        caveats=_INVENTED,
        loader=simulated_ebro,
    ),
    "simulated_marsh": Entry(
        "simulated",
        "An invented tidal marsh creek: stage and discharge, standing in for first_mallard",
        contents="stage (m), discharge (m³/s, ebb positive) and part, every 15 minutes in August "
        "and September 2017, with noise, made by simulated_marsh(seed). The higher tides flood a "
        "marsh platform, and a small stream enters at the head.",
        caveats=_INVENTED,
        loader=simulated_marsh,
    ),
    "simulated_survey": Entry(
        "simulated",
        "An invented embanked river and flood, standing in for shirakawa",
        contents="A Survey of 61 sections over 15 km, made by simulated_survey(seed).",
        caveats=_INVENTED,
        loader=simulated_survey,
    ),
}
