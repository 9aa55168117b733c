"""Generate the manual's reference pages from the code: `python -m tests.reference_pages`."""

import json
from pathlib import Path

import click

from daq.cli.main import pycnolab
from daq.findings.catalogue import FINDING_GROUPS
from daq.lab.labels import SEVERITY_LABELS
from daq.lab.settings import SECTION_MODELS

DOCS = Path(__file__).parents[1] / "docs"
GENERATED = "This page is generated from pycnolab's source code."


def commands_page():
    yield "# Commands"
    yield (
        "This page shows the `--help` text of every command. Analysts and reviewers do not need "
        f"these commands, because the web interface has the same functions. {GENERATED}"
    )
    yield from command_sections(pycnolab, "pycnolab", None)


def command_sections(command, name, parent):
    context = click.Context(command, parent, name, terminal_width=100, **command.context_settings)
    yield f"{'###' if parent and parent.parent else '##'} {context.command_path}"
    yield f"```text\n{command.get_help(context)}\n```"
    if isinstance(command, click.Group):
        for child_name in command.list_commands(context):
            child = command.get_command(context, child_name)
            if not child.hidden:
                yield from command_sections(child, child_name, context)


def settings_page():
    yield "# Settings"
    yield (
        "A laboratory's settings are stored in the file `lab.toml`, in the lab folder. The "
        "[administrator's guide](administrator.md) explains how to change the settings. In a "
        f"heading, NAME is the name of an instrument or of a test method. {GENERATED}"
    )
    for section, model in SECTION_MODELS.items():
        yield f"## [{section}{'.NAME' if section in ('instruments', 'methods') else ''}]"
        rows = ["| Key | Setting | Default | Meaning |", "|---|---|---|---|"]
        for key, field in model.model_fields.items():
            cells = f"`{key}`", field.title, default_of(field), field.description
            rows.append(f"| {' | '.join(cells)} |")
        yield "\n".join(rows)


def default_of(field):
    if field.is_required():
        return "Required"
    default = field.get_default(call_default_factory=True)
    if default in (None, (), {}):
        return "Not set"
    return f"`{json.dumps(default, separators=(', ', ' = '))}`"


def findings_page():
    yield "# Findings"
    yield (
        "A finding is a problem that pycnolab detects in a result. A **blocking error** prevents "
        "a test certificate until the cause is corrected. A **warning** must be corrected, or "
        "justified by the reviewer. A **note** is for information only. Each heading below is the "
        "code that identifies a finding in exports and in the API. "
        f"[Checks and corrections](checks.md) explains how findings work. {GENERATED}"
    )
    for group, types in FINDING_GROUPS.items():
        yield f"## {group}"
        for code, finding in types.items():
            severities = " or ".join(SEVERITY_LABELS[one].lower() for one in finding.severities)
            yield f"### {code}"
            yield f"**{finding.title}** ({severities}). {finding.cause} {finding.remedy}".strip()


def generate():
    """Return the text of each generated page, by its path."""
    pages = {"commands": commands_page, "settings": settings_page, "findings": findings_page}
    return {DOCS / f"{name}.md": "\n\n".join(page()) + "\n" for name, page in pages.items()}


if __name__ == "__main__":
    for path, text in generate().items():
        path.write_text(text, "utf-8", newline="\n")
