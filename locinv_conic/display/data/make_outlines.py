"""Rebuild outlines.npz from Natural Earth's 1:50 million map. See README.md beside this file."""

import json
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np

ANTARCTIC = -60.0  # its outline circles the pole, and nobody delivers there


def rings_of(layer: dict) -> Iterator[list[int]]:
    for shape in layer["geometries"]:
        for polygon in shape["arcs"] if shape["type"] == "MultiPolygon" else [shape["arcs"]]:
            yield from polygon


def shared_arcs(layer: dict) -> list[list[int]]:
    """Borders are the arcs that two areas share."""
    uses = Counter(max(arc, ~arc) for ring in rings_of(layer) for arc in ring)
    return [[arc] for arc, count in uses.items() if count > 1]


def convert(topology: dict) -> dict[str, np.ndarray]:
    arcs = [np.cumsum(arc, axis=0) for arc in topology["arcs"]]
    scale, origin = (np.array(topology["transform"][key]) for key in ("scale", "translate"))
    objects = topology["objects"]
    layers = {
        "land": list(rings_of(objects["land"])),
        "lakes": list(rings_of(objects["lakes"])),
        "countries": shared_arcs(objects["countries"]),
        "states": shared_arcs(objects["subunits"]),
    }
    arrays = {"scale": scale, "origin": origin}
    for name, chains in layers.items():
        lines = [np.vstack([arcs[a] if a >= 0 else arcs[~a][::-1] for a in c]) for c in chains]
        lines = [line for line in lines if origin[1] + scale[1] * line[:, 1].max() > ANTARCTIC]
        for line in lines:  # keep a shape that crosses the date line in one piece
            line[:, 0] = np.unwrap(line[:, 0], period=round(360 / scale[0]))
        steps = np.diff(np.vstack(lines), axis=0, prepend=0)
        arrays[f"{name}_steps"] = np.ascontiguousarray(steps.T, dtype=np.int16)
        arrays[f"{name}_lengths"] = np.array([len(line) for line in lines], dtype=np.int32)
    return arrays


if __name__ == "__main__":
    converted = convert(json.loads(Path(sys.argv[1]).read_text()))
    np.savez_compressed(Path(__file__).with_name("outlines.npz"), allow_pickle=False, **converted)
