"""The `correlation` key of a model."""

from typing import Annotated

import numpy as np
from pydantic import Field

from ...estimator.problem.model import Matrix, as_matrix
from ..document import Document
from ..scalars import MAX_DIMENSION, Correlation

CorrelationRows = Annotated[list[list[Correlation]], Field(max_length=MAX_DIMENSION)]
_ROUNDING = 1e-9  # allowed in a matrix that another program computed


def read_correlation(
    document: Document, rows: list[list[float]] | None, size: int
) -> Matrix | None:
    if rows is None:
        return None
    fault = None
    if len(rows) != size or any(len(row) != size for row in rows):
        fault = f"has the wrong shape; give {size} rows of {size}, one for each Brownian motion"
    elif np.abs(np.diag(matrix := np.array(rows)) - 1).max() > _ROUNDING:
        fault = "is not a correlation matrix; put 1 on the diagonal"
    elif (gaps := np.abs(matrix - matrix.T)).max() > _ROUNDING:
        i, j = (index + 1 for index in divmod(int(gaps.argmax()), size))
        fault = f"is not symmetric; make row {i}, column {j} equal to row {j}, column {i}"
    elif (smallest := np.linalg.eigvalsh(matrix)[0]) < -_ROUNDING:
        fault = (
            f"is not positive semidefinite (an eigenvalue is {smallest:.2g}), so no Brownian "
            "motions have it; move the entries nearer to 0"
        )
    if fault:
        document.complain(("model", "correlation"), fault)
    return None if fault else as_matrix(rows)
