"""Times a placement again on finer cells, where coarse ones flatter a raster's roads and clearings."""

from __future__ import annotations

import math
from dataclasses import replace

from ..base.errors import InfeasibleError, InputError
from ..base.progress import Monitor
from ..base.wording import duration
from ..geodata.resample import COARSER
from ..geodata.shapes import Shapes
from ..model.extent import EVALUATING_CELLS, MOST_AUTOMATIC_CELLS
from ..model.limits import check_size
from ..model.model import build_model
from ..model.scope import existing_scope
from ..siting.rules import Rules
from ..siting.siter import Siter
from ..spec.study import Study
from .coverage import Coverage

_NOTABLE = 0.05  # a greater difference between the two grids is a warning


def recheck(coverage: Coverage, study: Study, monitor: Monitor) -> str:
    """Report the radius on cells as near to those of the speed raster or land cover as an evaluation would take.

    Also return that sentence if the radius differs notably.
    """
    inputs, sites = coverage.model.inputs, coverage.sites
    grid = inputs.grid
    pixels = [inputs.rasters[name].pixels_per_cell(grid) for name in ("speed", "landcover") if name in inputs.rasters]
    crowding = max(coverage.model.terrain.whole.sum() / EVALUATING_CELLS, grid.size / MOST_AUTOMATIC_CELLS)
    factor = max(1 / max(pixels, default=1), math.sqrt(crowding))
    if factor * COARSER > 1 or not coverage.radius:
        return ""
    monitor.status("Checking the sites on finer cells")
    given = Shapes("The placement", points=sites.points, point_features=range(len(sites)), given=True)
    fine = replace(inputs.rescaled(factor), existing=given)
    cells = f"cells of {fine.grid.cell_m:.4g} m"
    try:
        check_size(fine.grid, 1, inputs.study.directions.moves, False)
        model = build_model(fine, False, monitor.muted())
        scope = existing_scope(model, monitor.muted())
    except (InputError, InfeasibleError) as error:
        monitor.warn(f"The sites could not be checked on finer {cells}. {error}")
        return ""
    rules = Rules(fixed=model.existing, depth=coverage.placement.rules.depth, percent=coverage.placement.rules.percent)
    radius = Siter(model, scope, rules, study, monitor).keep().radius
    found = f"On finer {cells}, some of the ground has too few of these sites in reach."
    if radius < math.inf:
        found = f"On finer {cells}, the worst time of these sites is {duration(radius)}."
    if abs(radius / coverage.radius - 1) <= _NOTABLE:
        monitor.note(found)
        return ""
    monitor.warn(f"{found} Trust that over {duration(coverage.radius)}, and place the sites on smaller cells.")
    return found
