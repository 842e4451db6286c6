"""Texts for a CRS that do not change when QGIS is updated. Its WKT does, with each new version of the EPSG registry."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem
from qgis.PyQt.QtXml import QDomDocument

from ...processing_provider.layers import wkt_of


def lasting_name(wkt: str | None) -> str | None:
    """Return the CRS's code, or its PROJ string if it has none."""
    crs = QgsCoordinateReferenceSystem.fromWkt(wkt or "")
    if not crs.isValid():
        return wkt
    code = str(crs.authid())
    return code if code and not code.startswith("USER:") else str(crs.toProj() or wkt)


def saved_wkts(layers: Iterable[Any]) -> dict[str | None, str]:
    """For the WKT of these layers' CRSs, return the WKT that the QGIS which saved the project had."""
    found = {}
    for layer in layers:
        document = QDomDocument()
        document.setContent(layer.originalXmlProperties())
        saved = document.documentElement().firstChildElement("srs").firstChildElement("spatialrefsys")
        wkt = saved.firstChildElement("wkt").text()
        if wkt and saved.firstChildElement("authid").text() == layer.crs().authid() != "":
            found[wkt_of(layer.crs())] = wkt
    return found
