"""Time steps, one a file. Their tangents are derived from them."""

from .antithetic import Antithetic
from .euler import Euler
from .milstein import Milstein
from .scheme import Scheme
from .series import Series
from .splitting import Splitting
from .tailored.scheme import Tailored

SCHEMES: dict[str, Scheme] = {
    each.name: each
    for each in (Euler(), Milstein(), Antithetic(), Tailored(), Splitting(), Series())
}
