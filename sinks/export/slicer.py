"""Point lists for 3D Slicer."""

import json
from pathlib import Path

import numpy as np

from processors.brain_projection import TO_RAS
from processors.snapshot import Anatomy
from sinks.export.contact_layers import Layer

_SCHEMA = (
    "https://raw.githubusercontent.com/slicer/slicer/master/Modules/Loadable/Markups/Resources/"
    "Schema/markups-schema-v1.0.3.json#"
)
_CONTACT_MM, _MARKED_MM = 2.0, 4.0


def write_point_list(layer: Layer, anatomy: Anatomy, folder: Path) -> None:
    """Write a point list, locked so that no drag of the mouse moves a contact."""
    colour = [round(part / 255, 4) for part in bytes.fromhex(layer.colour[1:])]
    # Slicer shows a scan in the scanner's space, from which FreeSurfer's is offset.
    offset_mm = anatomy.get("centre_mm", np.zeros(3)) @ TO_RAS[anatomy["axes"]].T
    is_marked = layer.stem != "contacts"
    points = [
        {
            "id": str(number),
            "label": name,
            "description": point.description,
            "position": (anatomy["positions_mm"][name] + offset_mm).round(6).tolist(),
            "positionStatus": "defined",
            "locked": True,
        }
        for number, (name, point) in enumerate(layer.points.items(), 1)
    ]
    markup = {
        "type": "Fiducial",
        "name": layer.name,
        "coordinateSystem": anatomy["axes"],
        "coordinateUnits": "mm",
        "space": "ScanRAS" if "centre_mm" in anatomy else anatomy["space"],  # Slicer ignores it
        "locked": True,
        "controlPoints": points,
        "display": {
            "color": colour,
            "selectedColor": colour,
            "useGlyphScale": False,
            "glyphSize": _MARKED_MM if is_marked else _CONTACT_MM,
            "pointLabelsVisibility": is_marked,
        },
    }
    text = json.dumps({"@schema": _SCHEMA, "markups": [markup]}, indent=1)
    (folder / f"{layer.stem}.mrk.json").write_text(text, encoding="ascii")
