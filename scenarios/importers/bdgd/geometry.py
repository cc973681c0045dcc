"""Where things are: the ends of shapes, the places of buses, and distances on the ground."""

from collections.abc import Sequence

import numpy as np

from wearsim.support.arrays import Floats, Ints

ENDS = ["x1", "y1", "x2", "y2"]
_EARTH_RADIUS = 6_371_000.0  # m
_POINT_BYTES = 16
_FIRST_POINT = {1: 5, 2: 9, 4: 14, 5: 18}  # its offset in a point, a line, and several of either


def ends_of(shapes: Sequence[bytes | None]) -> Floats:
    """[shape, ENDS] of points and lines in little-endian well-known binary. NaN where there are none."""
    nowhere = np.full(4, np.nan, "<f8").tobytes()

    def ends(shape: bytes | None) -> bytes:
        start = _FIRST_POINT.get(shape[1]) if shape else None
        if shape is None or start is None or len(shape) < start + _POINT_BYTES:
            return nowhere
        return shape[start : start + _POINT_BYTES] + shape[-_POINT_BYTES:]

    return np.frombuffer(b"".join(map(ends, shapes)), "<f8").reshape(-1, 4).copy()


def are_degrees(places: Floats) -> bool:
    """ANEEL asks for degrees, but a copy may have been projected into metres."""
    return not (np.abs(places) > 180).any()


def in_metres(places: Floats) -> Floats:
    """Points [..., (x, y)] as points in space, whose distances are those on the ground."""
    if not are_degrees(places):
        return np.concatenate([places, np.zeros_like(places[..., :1])], axis=-1)
    lon, lat = np.radians(places[..., 0]), np.radians(places[..., 1])
    on_sphere = np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)
    return np.asarray(_EARTH_RADIUS * on_sphere)


def metres_apart(one: Floats, other: Floats) -> Floats:
    return np.asarray(np.linalg.norm(np.subtract(*in_metres(np.stack([one, other]))), axis=-1))


def bus_places(buses: Ints, ends: Floats, count: int) -> Floats:
    """[bus, (x, y)], from the buses [link, 2] and the drawn ends [link, ENDS] of the links.

    A line may be drawn from either end. It is turned so that each end is nearest to a link on its bus.
    """
    drawn = ~np.isnan(ends).any(axis=1)
    buses, points = buses[drawn], ends[drawn].reshape(-1, 2, 2)
    neighbours = _next_on_bus(buses.ravel()).reshape(-1, 2) // 2
    is_alone = neighbours == np.arange(len(buses))[:, None]

    def misfit(turned: Floats) -> Floats:
        gaps = np.abs(turned[:, :, None] - points[neighbours]).sum(axis=-1).min(axis=-1)
        return np.asarray(np.where(is_alone, 0, gaps).sum(axis=1))

    is_reversed = misfit(points[:, ::-1]) < misfit(points)
    points = np.where(is_reversed[:, None, None], points[:, ::-1], points)
    places = np.full((count, 2), np.nan)
    is_line = (points[:, 0] != points[:, 1]).any(axis=1)
    for chosen in (~is_line, is_line):  # lines last, for a device may be drawn beside its pole
        places[buses[chosen]] = points[chosen]
    return places


def _next_on_bus(bus: Ints) -> Ints:
    """For each end of a link, another on the same bus, or itself if there is none."""
    order = np.argsort(bus, kind="stable")
    same = bus[order[1:]] == bus[order[:-1]]
    other = np.arange(len(bus))
    other[order[1:][same]] = order[:-1][same]
    other[order[:-1][same]] = order[1:][same]
    return other
