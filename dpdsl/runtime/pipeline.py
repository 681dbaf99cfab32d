"""Numba's compiler, less the work that kernels do not need.

- A function that is called from compiled code gets no machine code of its own, since each caller holds a copy.
- The package's own kernels, whose vectors are written out, are optimised once, as a whole. Their `min`, `max` and
  `bool` of numbers are written in place, where Numba compiles a function for each set of types.
- Passes for what a function does not use are left out.
- An operator is typed once for the same operands, where Numba tries all its templates at each use.
"""

# ruff: noqa: SLF001 - this extends Numba, through parts of it that have no public names

from __future__ import annotations

import gc
import operator
from functools import cache, partial
from types import BuiltinFunctionType, CodeType
from typing import Any

from numba import _dynfunc, types
from numba.core import compiler, ir
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_machinery import AnalysisPass, register_pass
from numba.core.dispatcher import Dispatcher
from numba.core.typed_passes import NativeLowering, NopythonTypeInference
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import lower_builtin

_UNUSED_PASSES = {
    "find_literally",
    "literal_unroll",
    "LiteralPropagation",
    "nopython_rewrites",  # fuses arithmetic on whole arrays
    "nopython_supported_feature_validation",
    "dump_parfor_diagnostics",
}
_COUNTING_PASSES = {"ir_legalization", "annotate_types"}  # they mark and show where each reference is dropped
_INDEXING = {operator.getitem, operator.setitem}
_CLOSURE_PASSES = {"inline_closure_likes", "make_function_op_code_to_jit_function"}


def _in_place(builtin: Any, beats: Any = None) -> Any:
    """A stand-in for the built-in, to which it leaves every call that is not on plain numbers."""

    def stand_in(*arguments: Any) -> Any:
        return builtin(*arguments)

    def is_plain(kinds: Any) -> bool:
        if builtin is bool:
            return len(kinds) == 1 and isinstance(kinds[0], types.Boolean)
        return len(kinds) > 1 and all(isinstance(kind, types.Integer | types.Float) for kind in kinds)

    class Typing(AbstractTemplate):
        key = staticmethod(stand_in)

        def generic(self, kinds: Any, named: Any) -> Any:
            if named or not is_plain(kinds):
                return self.context.resolve_function_type(builtin, kinds, named)
            kinds = tuple(map(types.unliteral, kinds))
            return signature(self.context.unify_types(*kinds), *kinds)

    @lower_builtin(stand_in, types.VarArg(types.Any))
    def emit(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        if not is_plain(sig.args):
            return context.get_function(context.typing_context.resolve_value_type(builtin), sig)(builder, values)
        kind, best = sig.args[0], values[0]
        for other, value in zip(sig.args[1:], values[1:], strict=True):
            both = context.typing_context.unify_types(kind, other)
            best, value = context.cast(builder, best, kind, both), context.cast(builder, value, other, both)
            is_better = context.get_function(beats, signature(types.boolean, both, both))(builder, (value, best))
            kind, best = both, builder.select(is_better, value, best)
        return context.cast(builder, best, kind, sig.return_type)

    infer_global(stand_in, types.Function(Typing))
    return stand_in


_STAND_INS = {id(min): _in_place(min, operator.lt), id(max): _in_place(max, operator.gt), id(bool): _in_place(bool)}


def _is_readable(flags: Any) -> bool:
    """Code under a plain `njit` counts on LLVM's vectoriser, which needs Numba's own built-ins and rounds."""
    return flags.error_model == "python"


@register_pass(mutates_CFG=False, analysis_only=False)
class _UseStandIns(AnalysisPass):
    _name = "dpdsl_stand_ins"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            for named in (each.value for each in block.find_insts(ir.Assign) if isinstance(each.value, ir.Global)):
                if isinstance(named.value, Dispatcher) and hasattr(named.value, "for_compiled_callers"):
                    named.value = named.value.for_compiled_callers()
                if not _is_readable(state.flags):
                    named.value = _STAND_INS.get(id(named.value), named.value)
        return True


class _Library(JITCodeLibrary):
    """A helper stays LLVM code. Without `has_rounds`, only a whole kernel is optimised, and only once."""

    is_helper = has_rounds = False

    def _optimize_functions(self, module: Any) -> None:
        if self.has_rounds:
            super()._optimize_functions(module)
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        if self.has_rounds:
            super()._optimize_final_module()
        elif not self.is_helper:
            passes, builder = self._codegen._module_pass_manager()
            passes.run(self._final_module, builder)

    def _finalize_final_module(self) -> None:
        if not self.is_helper:
            super()._finalize_final_module()
        self._finalized = True


@register_pass(mutates_CFG=False, analysis_only=False)
class _LowerHelper(NativeLowering):
    _name = "dpdsl_helper_lowering"

    def run_pass(self, state: Any) -> bool:
        state.flags.no_compile = True
        super().run_pass(state)
        state.library.finalize()
        lowered = state["cr"]
        # Numba knows a function by its way in from Python, so there must be one, though it leads nowhere.
        way_in = _dynfunc.make_function(lowered.fndesc.lookup_module(), "helper", "", 0, lowered.env, (state.library,))
        state["cr"] = lowered._replace(cfunc=way_in)
        state.targetctx.insert_user_function(way_in, lowered.fndesc, [state.library])
        return True


@cache
def _operator_signature(context: Any, function: Any, operands: tuple[Any, ...]) -> Any:
    return type(context).resolve_function_type(context, function, operands, {})


def _is_simple(kind: Any, takes_arrays: bool) -> bool:
    """Operators on such values need no compiling of their own, so their types do not depend on the caller's flags."""
    if isinstance(kind, types.BaseTuple):
        return takes_arrays and all(_is_simple(item, takes_arrays) for item in kind)
    is_value = isinstance(kind, types.Number | types.Boolean | types.CPointer) or type(kind).__name__ == "Vector"
    return is_value or (takes_arrays and isinstance(kind, types.Array))


def _resolved(context: Any, function: Any, arguments: Any, named: Any) -> Any:
    known = getattr(function, "typing_key", function)
    is_operator = isinstance(known, BuiltinFunctionType) and known.__module__ == "_operator"
    if is_operator and not named and all(_is_simple(kind, known in _INDEXING) for kind in arguments):
        return _operator_signature(context, function, tuple(arguments))
    return type(context).resolve_function_type(context, function, arguments, named)


class KernelCompiler(compiler.CompilerBase):
    _is_helper = False

    def compile_extra(self, function: Any) -> Any:
        flags, library = self.state.flags, _Library(self.state.targetctx.codegen(), function.__qualname__)
        library.is_helper, library.has_rounds = self._is_helper, flags.nrt or _is_readable(flags)
        library.enable_object_caching()
        self.state.library = library
        was_collecting = gc.isenabled()
        gc.disable()  # most of what compiling allocates lives until its end
        own = vars(self.state.typingctx)
        is_outermost = "resolve_function_type" not in own
        own["resolve_function_type"] = partial(_resolved, self.state.typingctx)
        try:
            return super().compile_extra(function)
        finally:
            if is_outermost:
                del own["resolve_function_type"]
            if was_collecting:
                gc.enable()

    def define_pipelines(self) -> list[Any]:
        code, unused = self.state.func_id.code, set(_UNUSED_PASSES)
        unused |= set() if any(isinstance(const, CodeType) for const in code.co_consts) else _CLOSURE_PASSES
        unused |= set() if self.state.flags.nrt else _COUNTING_PASSES
        unused |= set() if "objmode" in code.co_names else {"with_lifting"}
        manager, passes = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state), []
        for each, purpose in manager.passes:
            if each is NopythonTypeInference:
                passes.append((_UseStandIns, "call what is quicker to compile"))
            if each.name() not in unused:
                passes.append((_LowerHelper if each is NativeLowering and self._is_helper else each, purpose))
        manager.passes = passes
        manager.finalize()
        return [manager]


class HelperCompiler(KernelCompiler):
    """For a function that counts no references, and that Python never calls."""

    _is_helper = True
