"""`mspire --help`, which lists the commands by job."""

from typing import Any

from typer.core import TyperGroup

JOBS = {
    "Start here": ("analyze", "demo"),
    "Store files": ("ingest", "annotate", "decoys", "digest", "convert"),
    "Error rates": ("fir", "rescore", "sbv", "filter"),
    "Align runs and match between them": ("align", "transfer", "detect", "match", "calibrate", "sweep"),
    "Quantify and compare": ("quality", "quant", "differential", "compare"),
    "See and share the results": ("report", "plot", "query", "export", "serve", "list", "sql"),
    "Look after the store": ("pin", "lock", "history", "rename", "remove", "restore", "db"),
}


class GroupedByJob(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, self.commands))
        for job, names in JOBS.items():
            with formatter.section(job):
                formatter.write_dl([(each.ljust(width), self.commands[each].get_short_help_str(200)) for each in names])
