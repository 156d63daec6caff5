"""What goes around every command: refusing common mistakes, and sparing a slow import."""

import sys
from collections import Counter
from contextlib import nullcontext
from typing import Any

from typer import BadParameter
from typer.core import TyperCommand

from .console import clear_status

_READ_HITS_BY_ARROW = ("analyze", "fir", "rescore", "sbv", "report")


class Guarded(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Left alone, the parser would keep only the last value of an option that takes one."""
        for option, count in Counter(self.make_parser(ctx).parse_args(list(args))[2]).items():
            if count > 1 and not option.multiple and not getattr(option, "is_flag", False) and option.name != "db":
                raise BadParameter("it takes one value, and is given more than once.", ctx, param_hint=option.opts[0])
        return super().parse_args(ctx, args)

    def invoke(self, ctx: Any) -> Any:
        # `decoys` ingests what it writes, and has a rule of its own.
        if (out := ctx.params.get("out")) and ctx.info_name != "decoys":
            from mspire_py.services.export.table_file import refuse_to_overwrite

            refuse_to_overwrite(out, ctx.params.get("db"))
        is_spared = ctx.info_name in _READ_HITS_BY_ARROW and not ctx.params.get("scheduler")
        try:
            with _WithoutPandas() if is_spared else nullcontext():
                return super().invoke(ctx)
        finally:
            clear_status()


class _WithoutPandas:
    """pyarrow would spend a quarter of a second on importing it, only to see whether a list is a Series."""

    def __enter__(self) -> None:
        sys.meta_path.insert(0, self)

    def __exit__(self, *_: object) -> None:
        sys.meta_path.remove(self)

    def find_spec(self, fullname: str, *_: Any, **__: Any) -> None:
        if fullname == "pandas":
            raise ModuleNotFoundError("this command does without pandas", name=fullname)
