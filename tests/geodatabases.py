"""A tiny BDGD, made up, and what writes it as a geodatabase.

Two feeders leave one substation. Places are in metres east and north of it.

    North (F1)  s1 --1 km-- a [switch k1] b --2 km-- c, and from a: [fuse u1] d --0.5 km-- e
    South (F2)  s2 --1 km-- m [regulator] n [recloser r1] o --2 km-- p

T1 is at a, T2 at c, T3 at e, T4 at m and T5 at p. The open switch k9 dangles from c, a metre from p.
"""

import math
import shutil
import struct

import numpy as np

PLACES = {"s1": (0, 0), "s2": (0, -10), "e": (1000, 500), "c": (3000, 0), "p": (3000, -1)}
PLACES |= dict.fromkeys("abd", (1000, 0)) | dict.fromkeys("mno", (1000, -400))
CENTRO, RURAL, VILA = 11, 12, 13
NUMBERS = {"CONJ": np.int32, "COMP": float}


def in_degrees(east, north):
    """At 60 degrees south, where a degree of longitude is half as long as one of latitude."""
    metres_a_degree = 6_371_000 * math.pi / 180
    return -50 + 2 * east / metres_a_degree, -60 + north / metres_a_degree


def segment(code, feeder, first, second, metres, area=CENTRO, drawn=None):
    ends = drawn or (PLACES[first], PLACES[second])
    return link(code, feeder, first, second, area) | {"COMP": metres, "shape": ends}


def link(code, feeder, first, second, area=CENTRO):
    return {"COD_ID": code, "CTMT": feeder, "PAC_1": first, "PAC_2": second, "CONJ": area}


def unit(code, feeder, first, second, area=CENTRO, **more):
    place = PLACES.get(first) or PLACES.get(second)
    return link(code, feeder, first, second, area) | {"SIT_ATIV": "AT", "shape": [place]} | more


def device(code, feeder, first, second, kind, state="F", **more):
    return unit(code, feeder, first, second, **{"TIP_UNID": kind, "P_N_OPE": state, "CAP_ELO": "10K"} | more)


def transformer(code, feeder, point, area=CENTRO, **more):
    return unit(code, feeder, point, f"low{code}", area, **{"CAP_ELO": "5H", "POS": "PD"} | more)


def customers(count, place, feeder, area, fic, dic, kwh=876.0, state="AT", column="UNI_TR_MT"):
    """The year's interruptions fall in March and December, and its energy evenly."""
    row = {column: place, "CTMT": feeder, "CONJ": area, "SIT_ATIV": state, "COD_ID": "private-code"}
    for month in range(1, 13):
        share = 0.5 * (month in (3, 12))
        figures = {"ENE": kwh / 12, "FIC": fic * share, "DIC": dic * share}
        row |= {f"{name}_{month:02}": value for name, value in figures.items()}
    return [dict(row) for _ in range(count)]


def tiny_bdgd():
    """By layer: its rows. The records give F1 FEC 3 and DEC 6 h, and F2 FEC 2 and DEC 8 h."""
    return {
        "CONJ": [
            {"COD_ID": code, "NOME": name}
            for code, name in ((CENTRO, "Centro"), (RURAL, "São João"), (VILA, "Vila"))
        ],
        "CTMT": [
            {"COD_ID": "F1", "NOME": "North", "PAC_INI": "s1", "SUB": "SE"},
            {"COD_ID": "F2", "NOME": "South", "PAC_INI": "s2", "SUB": "SE"},
        ],
        "SSDMT": [
            segment("1", "F1", "s1", "a", 1000),
            segment("2", "F1", "c", "b", 2000, RURAL),  # listed against the flow
            segment("3", "F1", "d", "e", 500, drawn=(PLACES["e"], PLACES["d"])),  # drawn against its listing
            segment("4", "F2", "s2", "m", 1000, VILA),
            segment("5", "F2", "o", "p", 2000, VILA),
        ],
        "UNSEMT": [
            device("b1", "F1", "stub", "s1", "29"),
            device("k1", "F1", "b", "a", "19"),
            device("u1", "F1", "a", "d", "22"),
            device("r1", "F2", "n", "o", "32", area=VILA),
            device("k9", "F1", "loose", "c", "19", "A"),
        ],
        "UNREMT": [unit("g1", "F2", "m", "n", VILA)],
        "UNTRMT": [
            transformer("T1", "F1", "a"),
            transformer("T2", "F1", "c", RURAL),
            transformer("T3", "F1", "e"),
            transformer("T4", "F2", "m", VILA),
            transformer("T5", "F2", "p", VILA),
        ],
        "UCBT_tab": [
            *customers(10, "T1", "F1", CENTRO, 2, 3),
            *customers(6, "T2", "F1", RURAL, 4, 9),
            *customers(4, "T3", "F1", CENTRO, 4, 9),
            *customers(1, "T3", "F1", CENTRO, 90, 90, state="DS"),
            *customers(1, "T3", "F1", CENTRO, 90, 90, state=" "),
            *customers(3, "T4", "F2", VILA, 2, 8),
            *customers(4, "T5", "F2", VILA, 2, 8),
        ],
        "UCMT_tab": customers(3, "p", "F2", VILA, 2, 8, kwh=87_600.0, column="PAC"),
    }


def write_bdgd(folder, layers, *, zipped=False, project=in_degrees):
    from pyogrio import raw

    path = folder / "tiny.gdb"
    shutil.rmtree(path, ignore_errors=True)
    for name, rows in layers.items():
        fields = [key for key in rows[0] if key != "shape"]
        columns = [_column(key, [row[key] for row in rows]) for key in fields]
        shapes, options = None, {}
        if "shape" in rows[0]:
            shapes = np.array([_binary(row["shape"], project) for row in rows], dtype=object)
            kind = "MultiLineString" if name == "SSDMT" else "Point"
            options = {"geometry_type": kind, "crs": "EPSG:4674" if project is in_degrees else "EPSG:31982"}
        raw.write(str(path), shapes, columns, fields, layer=name, driver="OpenFileGDB", **options)
    if zipped:
        return folder / shutil.make_archive(str(path), "zip", folder, path.name)
    return path


def _column(name, values):
    if isinstance(values[0], str):
        return np.array(values, dtype=object)
    return np.array(values, dtype=NUMBERS.get(name, np.int32 if isinstance(values[0], int) else float))


def _binary(places, project):
    if None in places:
        return None
    points = b"".join(struct.pack("<2d", *project(*place)) for place in places)
    if len(places) == 1:
        return struct.pack("<BI", 1, 1) + points
    return struct.pack("<BIIBII", 1, 5, 1, 1, 2, len(places)) + points
