"""A small OpenDSS feeder, and the indices of an imported one."""

import numpy as np

from wearsim.api.evaluate import evaluate
from wearsim.api.importing import import_study

FEEDER = """\
New Circuit.demo basekv=12.47 bus1=sub
New Line.trunk bus1=sub bus2=a length=2 units=km faultrate=0.1 pctperm=100 repair=4
New Line.sw bus1=a bus2=b switch=yes faultrate=0
New Line.end bus1=b bus2=c length=1 faultrate=0.3 pctperm=100 repair=5
New Load.a bus1=a kw=100 numcust=30
New Load.c bus1=c kw=50 numcust=10
New Relay.head Line.trunk 1
New EnergyMeter.m Line.trunk 1
"""


def indices(path, out, **options):
    study = import_study("opendss", path, out=out / "study", **options).study
    expected = evaluate(study, "none").to_dict()["expected"]
    return np.array([expected["fec"], expected["dec"]])
