"""Loads the plugin and draws maps without a desktop, for the scripts, the benchmarks and the tests."""

from __future__ import annotations

import importlib.util
import os
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
DATA = Path(os.environ.get("ISOCOVER_DATA", ROOT.parent / "shared" / "data"))


def load_package() -> None:
    """Make this checkout importable as `isocover`, whatever its folder is called."""
    if "isocover" not in sys.modules:
        spec = importlib.util.spec_from_file_location("isocover", ROOT / "__init__.py")
        sys.modules["isocover"] = module = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)


@lru_cache(maxsize=1)
def start_qgis() -> Any:
    """Start QGIS on an empty profile with Processing and the plugin, and return the plugin."""
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    profile = tempfile.TemporaryDirectory(prefix="isocover-profile-")
    os.environ["QGIS_CUSTOM_CONFIG_PATH"] = os.environ["XDG_RUNTIME_DIR"] = profile.name
    from qgis.core import QgsApplication

    application = QgsApplication([], True)
    application.initQgis()
    sys.path.append(str(Path(application.pkgDataPath()) / "python" / "plugins"))
    from processing.core.Processing import Processing

    Processing.initialize()
    load_package()
    plugin = sys.modules["isocover"].classFactory(None)
    plugin.initProcessing()
    plugin.kept_alive = application, profile
    return plugin


def styled(results: dict[str, Any], target_min: float | None = None) -> list[Any]:
    """Return the layers among an algorithm's results as they would load: styled, from the top down."""
    import shapely.wkb
    from qgis.core import QgsRasterLayer, QgsVectorLayer

    from isocover.processing_provider.files import set_style
    from isocover.processing_provider.layers import Features
    from isocover.solver.output.styles import STYLES, Look
    from isocover.ui.styles import RASTER_STYLES

    layers = []
    for name in (name for name in (*STYLES, *RASTER_STYLES) if results.get(name) is not None):
        layer = results[name]
        if name in RASTER_STYLES:
            layer = QgsRasterLayer(layer, name)
            RASTER_STYLES[name](layer)
        else:
            layer = QgsVectorLayer(layer, name, "ogr") if isinstance(layer, str) else layer
            read = Features("DEMAND", layer, layer.getFeatures).read(lambda: False)
            read = replace(read, geometries=[each and shapely.wkb.loads(each) for each in read.geometries])
            set_style(layer, STYLES[name](read, Look(target_min)))
        layers.append(layer)
    return layers


def hillshade(path: str | Path, crs: str) -> Any:
    """Return a DEM as a pale shaded relief, smooth in this CRS."""
    from osgeo import gdal
    from qgis.core import QgsRasterLayer

    warped = gdal.Warp(
        "", str(path), format="MEM", dstSRS=crs, xRes=25, yRes=25, resampleAlg="cubic", outputType=gdal.GDT_Float32
    )
    target = f"/vsimem/{Path(path).stem}-relief.tif"
    gdal.DEMProcessing(target, warped, "hillshade", altitude=55, computeEdges=True).FlushCache()
    layer = QgsRasterLayer(target, "relief")
    layer.setOpacity(0.6)
    return layer


def render(layers: Sequence[Any], frame: Any, crs: str, width: int = 1200) -> Any:
    """Draw layers, given from the top down, over the extent of the layer `frame`. Returns a QImage."""
    from qgis.core import QgsCoordinateReferenceSystem, QgsMapRendererSequentialJob, QgsMapSettings
    from qgis.PyQt.QtCore import QSize

    settings = QgsMapSettings()
    settings.setLayers(list(layers))
    settings.setDestinationCrs(QgsCoordinateReferenceSystem(crs))
    extent = settings.layerExtentToOutputExtent(frame, frame.extent())
    extent.scale(1.04)
    settings.setOutputSize(QSize(width, round(width * extent.height() / extent.width())))
    settings.setOutputDpi(110)
    settings.setExtent(extent)
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    return job.renderedImage()


def leave(status: int = 0) -> None:
    """End the process at once: QGIS can crash while Python takes its objects apart."""
    if start_qgis.cache_info().currsize:
        start_qgis().kept_alive[1].cleanup()
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(status)
