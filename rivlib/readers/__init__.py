"""Read gauge records, surveys and observations from files as agencies and spreadsheets save them.

A file is read in SI units wherever it states its own. Where it could mean two things, the error
says which argument settles it.
"""

from rivlib.readers._errors import ReadError
from rivlib.readers._series import read_series
from rivlib.readers._source import MAX_BYTES
from rivlib.readers._tables import Sections, read_observations, read_sections

__all__ = [
    "MAX_BYTES",
    "ReadError",
    "Sections",
    "read_observations",
    "read_sections",
    "read_series",
]
