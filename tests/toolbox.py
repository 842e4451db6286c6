"""Runs the algorithms in QGIS. Import it only where QGIS is present."""

import pytest
from qgis import core

from support import EAST, NORTH, UTM

SQUARE = "POLYGON((0 0, 3000 0, 3000 2000, 0 2000, 0 0))"


def memory(kind, *features, fields="", name="layer", crs=UTM):
    """Make a layer from WKT in local metres, each optionally in a tuple with its attributes."""
    made = core.QgsVectorLayer(f"{kind}?crs={crs}{fields}", name, "memory")
    to_crs = core.QgsCoordinateTransform(core.QgsCoordinateReferenceSystem(UTM), made.crs(), core.QgsProject.instance())
    for wkt, *attributes in (each if isinstance(each, tuple) else (each,) for each in features):
        feature, geometry = core.QgsFeature(made.fields()), core.QgsGeometry.fromWkt(wkt)
        geometry.translate(EAST, NORTH)
        geometry.transform(to_crs)
        feature.setGeometry(geometry)
        feature.setAttributes(attributes)
        assert made.dataProvider().addFeature(feature)
    return made


class Feedback(core.QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.warnings = []

    def pushWarning(self, text):  # noqa: N802
        self.warnings.append(text)


def run(algorithm, feedback=None, context=None, **parameters):
    import processing

    parameters = {"AREA": memory("Polygon", SQUARE), "CELL_SIZE": 40, **parameters}
    return processing.run(f"isocover:{algorithm}", parameters, feedback=feedback or Feedback(), context=context)


def refusal(algorithm="cover", **parameters):
    with pytest.raises(core.QgsProcessingException) as error:
        run(algorithm, **{"COUNT": 1, **parameters})
    assert "Traceback" not in str(error.value)
    return str(error.value)
