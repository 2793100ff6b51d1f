"""Refuses a second file or reading where Typer would keep the last and drop the first."""

from typing import Any

from typer.core import TyperCommand

# These bring data. Any other option is a setting, which a script may override by repeating it.
_DATA_OPTIONS = ("--control", "--down", "--up", "--foresight", "--design", "--measured", "--rise")


class DataOnceCommand(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        named = [word.partition("=")[0] for word in args]
        single = {name for param in self.params if not param.multiple for name in param.opts}
        for option in _DATA_OPTIONS:
            if option in single and named.count(option) > 1:
                ctx.fail(f"{option} is given twice, and only one can be used.")
        return super().parse_args(ctx, args)
