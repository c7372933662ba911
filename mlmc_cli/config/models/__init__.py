"""The models that a config can name, one a file: its keys, its formulas and its properties."""

from ..section import by_name
from .gbm import Gbm
from .heston import Heston
from .sde import Sde
from .section import ModelSection

AnyModel = Gbm | Heston | Sde
MODELS: dict[str, type[ModelSection]] = by_name(AnyModel)
