"""The fonts of a report, cut down to its letters and embedded, so that it looks the same on any machine.

They are the STIX and DejaVu fonts that come with matplotlib.
"""

import base64
import io
import logging
from dataclasses import dataclass
from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path

_FACES = (
    ("Report Text", "normal", "normal", "STIXGeneral.ttf"),
    ("Report Text", "normal", "italic", "STIXGeneralItalic.ttf"),
    ("Report Text", "bold", "normal", "STIXGeneralBol.ttf"),
    ("Report Text", "bold", "italic", "STIXGeneralBolIta.ttf"),
    ("Report Extra", "normal", "normal", "DejaVuSans.ttf"),
    ("Report Code", "normal", "normal", "DejaVuSansMono.ttf"),
)


@dataclass(frozen=True)
class Face:
    family: str
    weight: str
    style: str
    data: str
    """WOFF, in base 64."""


@lru_cache(maxsize=4)
def faces_for(letters: frozenset[str]) -> tuple[Face, ...]:
    from fontTools import subset
    from fontTools.ttLib import TTFont

    logging.getLogger("fontTools").setLevel(logging.ERROR)
    spec = find_spec("matplotlib")
    assert spec and spec.origin
    faces = []
    for family, weight, style, file in _FACES:
        with TTFont(Path(spec.origin).parent / "mpl-data/fonts/ttf" / file, recalcTimestamp=False) as font:
            wanted = {ord(letter) for letter in letters if family != "Report Extra" or not letter.isascii()}
            options = subset.Options(hinting=False, layout_features=[], notdef_outline=True, name_IDs=[0, 1, 2, 4, 6])
            options.drop_tables += ["GSUB", "GPOS", "GDEF", "MATH", "kern"]
            cutter = subset.Subsetter(options)
            cutter.populate(unicodes=wanted | {32})
            cutter.subset(font)
            font.flavor, output = "woff", io.BytesIO()
            font.save(output)
        faces.append(Face(family, weight, style, base64.b64encode(output.getvalue()).decode()))
    return tuple(faces)
