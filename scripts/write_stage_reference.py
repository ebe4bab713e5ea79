"""Write docs/stages.md from the stages' declarations. A test checks that it is current."""

from pathlib import Path

from stream.stages.catalogue import catalogue

PAGE = Path(__file__).resolve().parent.parent / "docs" / "stages.md"
INTRODUCTION = """\
# Stages

Give options as `-s name:key=value,key=value`, as keys of a [config's](configs.md) `[[stage]]`,
or as keywords of [the stage's class](python.md).
`airlight stages` prints the same list, with any plug-ins.
This page is written by `python scripts/write_stage_reference.py`.
"""


def reference() -> str:
    lines = [INTRODUCTION]
    for stage in catalogue():
        lines += [
            f"## `{stage.name}`",
            "",
            stage.help,
            "",
            "| Option | Default | Takes | Meaning |",
            "|---|---|---|---|",
        ]
        lines += [f"| `{o.name}` | {o.shown_default} | {o.accepts} | {o.full_help} |" for o in stage.options]
        if stage.maps:
            lines += ["", f"Maps for `--show`: {', '.join(f'`{name}`' for name in stage.maps)}."]
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(reference(), "utf-8")
