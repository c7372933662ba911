"""How one compiled stage calls another."""

from typing import Any

from llvmlite import ir
from numba import from_dtype, types

from ..job import JOB
from ..simd.lanes import primitive

_RECORD = from_dtype(JOB)
STAGE_SIGNATURE = types.void(_RECORD, types.int64)


def _call(builder: Any, address: Any, job: Any, argument: Any) -> None:
    shape = ir.FunctionType(ir.VoidType(), [job.type, argument.type])
    builder.call(builder.inttoptr(address, shape.as_pointer()), [job, argument])


call = primitive(types.none(types.int64, _RECORD, types.int64), _call)
job_at = primitive(
    _RECORD(types.int64),
    lambda builder, address: builder.inttoptr(
        address, ir.ArrayType(ir.IntType(8), JOB.itemsize).as_pointer()
    ),
)
