"""The parameters of the Data page: all that shape the travel model."""

from ...solver.spec.algorithms import ALL_PARAMETERS
from ...solver.spec.parameters import QUESTION, VECTOR_KINDS, Kind

DATA = {parameter.name: parameter for parameter in ALL_PARAMETERS if parameter.name not in QUESTION}
LAYER_KINDS = (*VECTOR_KINDS, Kind.RASTER)  # the kinds whose value is the id of a layer
