"""An importer makes a cattrs converter for each station's file, to read its date format."""

import json
from datetime import datetime

import attr
import cattrs

CHANNELS = [f"channel_{number}_millivolts" for number in range(128)]
Reading = attr.make_class(
    "Reading",
    {"taken": attr.ib(type=datetime), **{name: attr.ib(type=float) for name in CHANNELS}},
)
PEAKS = {}


def make_converter(date_format):
    converter = cattrs.GenConverter()
    converter.register_structure_hook(datetime, lambda raw, _: datetime.strptime(raw, date_format))
    return converter


def load(text):
    upload = json.loads(text)
    converter = make_converter(upload["date_format"])
    for row in upload["rows"]:
        reading = converter.structure(row, Reading)
        PEAKS[upload["station"]] = max(getattr(reading, name) for name in CHANNELS)


def scenario():
    for station in range(3):
        row = {"taken": "03/05/2022", **dict.fromkeys(CHANNELS, station * 1.5)}
        load(json.dumps({"station": station, "date_format": "%d/%m/%Y", "rows": [row] * 3}))
