"""Each command's --help: in the user's words, and with examples."""

from typing import Any

from typer.core import TyperCommand

EXAMPLES = {
    "compare": [
        "compare --out report",
        "compare obs/ orbits.sp3 P1C1.DCB igs20.atx --out report",
        "compare obs/ orbits.sp3 --signal G:WL --against theirs.bia",
    ],
    "diff": [
        "diff report/raw/caa theirs.bia --out against-theirs",
        "diff ours theirs.csv --columns receiver=site,value=N",
    ],
    "solve": [
        "solve obs/ orbits.sp3 P1C1.DCB igs20.atx --out ours",
        "solve table.parquet -s caa:risk=1e-4 --out ours",
    ],
    "validate": [
        "validate ours.bia station.rnx orbits.sp3 igs20.atx",
        "validate caa table.parquet --leave-one-out",
    ],
    "report": ["report report/"],
    "prepare": ["prepare obs/ orbits.sp3 P1C1.DCB --out table.parquet"],
    "simulate": ["simulate --stations 12 --hours 6 --out net", "simulate --rinex --out net"],
    "inspect": ["inspect obs/ orbits.sp3 --signal G:WL"],
    "export": ["export ours ours.bia", "export ours upd_wl_2024001_G --with P1P2.DCB"],
    "stream": ["stream table.parquet --out live", "stream --checkpoint state.npz < rows.csv"],
    "batch": ["batch 2024/001 2024/002 --with P1C12401.DCB --out days"],
    "study": ["study --sweep noise=0.1,0.2,0.4 -s caa -s loyer --out study"],
    "strategies": ["strategies"],
    "check": ["check mine", "check mine --case slips"],
    "new-plugin": ["new-plugin mine --out mine"],
}


def epilog(command: str) -> str:
    """Return a command's examples. The mark at the start keeps click from filling their lines."""
    lines = [f"  phasebias {example}" for example in EXAMPLES[command]]
    return "\n".join(["\b", "Examples:" if len(lines) > 1 else "Example:", *lines])


class PlainCommand(TyperCommand):
    """A command that shows its arguments by their metavars alone. Newer typers add Python's types."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        """Return what follows the command's name in the line of usage."""
        return ["[OPTIONS]", *(str(own.metavar) for own in self.params if own.param_type_name == "argument")]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        """Write the lists of arguments and options."""
        sections: dict[str, list[object]] = {"Arguments": [], "Options": []}
        for parameter in self.get_params(ctx):
            if not (record := parameter.get_help_record(ctx)):
                continue
            if parameter.param_type_name == "argument":
                sections["Arguments"].append((parameter.metavar, record[1]))
            else:
                sections["Options"].append(record)
        for title, records in sections.items():
            if records:
                with formatter.section(title):
                    formatter.write_dl(records)
