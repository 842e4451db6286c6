"""Places five sites on the Jacksboro fault (USGS heights, from matplotlib's sample data) in headless QGIS."""

from __future__ import annotations

import sys
from pathlib import Path

import numpy as np
from matplotlib import cbook

import headless


def main(folder: Path) -> None:
    headless.start_qgis()
    import processing
    from qgis.core import QgsCoordinateReferenceSystem, QgsProcessingFeedback

    from isocover.solver import RasterData, write_raster

    class Printing(QgsProcessingFeedback):
        def pushInfo(self, text: str) -> None:  # noqa: N802
            print(text)

        pushWarning = pushInfo  # noqa: N815

    folder.mkdir(parents=True, exist_ok=True)
    sample = np.load(cbook.get_sample_data("jacksboro_fault_dem.npz", asfileobj=False))
    west, east = float(sample["xmin"]), float(sample["xmax"])
    south, north = sorted((float(sample["ymin"]), float(sample["ymax"])))
    transform = west, float(sample["dx"]), 0.0, north, 0.0, -float(sample["dy"])
    dem, package = folder / "dem.tif", folder / "isocover.gpkg"
    write_raster(RasterData(sample["elevation"], transform, QgsCoordinateReferenceSystem("EPSG:4326").toWkt()), dem)
    extent = f"{west + 0.02},{east - 0.02},{south + 0.02},{north - 0.02} [EPSG:4326]"
    area = processing.run("native:extenttolayer", {"INPUT": extent, "OUTPUT": "memory:"})["OUTPUT"]

    package.unlink(missing_ok=True)
    names = "SITES", "ISOCHRONES", "BANDS", "WORST_ROUTES"
    outputs = {name: f"ogr:dbname='{package}' table=\"{name.lower()}\" (geom)" for name in names}
    parameters = {"AREA": area, "DEM": str(dem), "COUNT": 5, "REPORT": str(folder / "report.html"), **outputs}
    results = processing.run("isocover:cover", parameters, feedback=Printing())
    image = headless.render([*headless.styled(results), headless.hillshade(dem, "EPSG:32616")], area, "EPSG:32616")
    if not image.save(str(folder / "map.png")):
        sys.exit(f"Cannot write {folder / 'map.png'}")
    print(f"Wrote isocover.gpkg, map.png and report.html in {folder}")
    headless.leave()


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
