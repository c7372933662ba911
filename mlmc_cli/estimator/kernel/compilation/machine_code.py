"""All that LLVM does: a module's text to an object file, and that to an address in this process."""

from functools import cache
from typing import Any

from llvmlite import binding

_OPTIMISATION = 2  # of instruction selection and scheduling, as in a release build
_PASSES = "simplify_cfg", "instruction_combine", "loop_rotate", "simplify_cfg"
"""The code is vectorised, inlined and hoisted as it is written. LLVM's usual pipeline would more
than double the time to compile, to find that out."""


@cache
def target() -> tuple[str, str, str, str]:
    """The compiler, the system, the processor and its features."""
    try:
        features = binding.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot ask on some systems, and then goes by the name
        features = ""
    version = ".".join(map(str, binding.llvm_version_info))
    return version, binding.get_process_triple(), binding.get_host_cpu_name(), features


def _machine() -> Any:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    _, triple, processor, features = target()
    # Object files that are loaded into a process must be relocated in these ways.
    relocation = {"x86": "static", "ppc": "pic"}.get(triple[:3], "default")
    return binding.Target.from_triple(triple).create_target_machine(
        processor, features, _OPTIMISATION, relocation, jit=True
    )


_compiler = cache(_machine)


def object_code(text: str) -> bytes:
    machine = _compiler()
    with binding.create_context() as context, binding.parse_assembly(text, context) as module:
        module.triple, module.data_layout = machine.triple, str(machine.target_data)
        module.verify()
        options = binding.create_pipeline_tuning_options(_OPTIMISATION)
        with (
            binding.create_pass_builder(machine, options) as builder,
            binding.create_new_module_pass_manager() as passes,
        ):
            for name in _PASSES:
                getattr(passes, f"add_{name}_pass")()
            passes.run(module, builder)
        return bytes(machine.emit_object(module))


@cache
def _engine() -> Any:
    return binding.create_mcjit_compiler(binding.parse_assembly(""), _machine())


def loaded(code: bytes, name: str) -> int:
    """The address of a function in it, which stays for the life of the process."""
    engine = _engine()
    engine.add_object_file(binding.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return int(engine.get_function_address(name))
