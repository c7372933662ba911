"""The models that a config can name, one a file: its keys, its formulas and its properties."""

from ..section import by_name
from .bates import Bates
from .gbm import Gbm
from .heston import Heston
from .kou import Kou
from .merton import Merton
from .sde import Sde
from .section import ModelSection

AnyModel = Gbm | Heston | Merton | Kou | Bates | Sde
MODELS: dict[str, type[ModelSection]] = by_name(AnyModel)
