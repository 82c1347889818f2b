import re
from pathlib import Path

import pytest
import typer

from vocqa.cli import _COMMANDS
from vocqa.cli.application import build
from vocqa.cli.options import PROTOCOLS
from vocqa.documents.forms import FORMS

ROOT = Path(__file__).parents[1]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])
NAMES = {"evaluate": PROTOCOLS.split(", "), "template": PROTOCOLS.split(", "), "form": [*FORMS, "all"]}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / (name or page.name)
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_the_commands_in_the_docs_exist():
    root = typer.main.get_command(build(_COMMANDS))
    text = "\n".join(page.read_text(encoding="utf-8") for page in PAGES)
    lines = re.findall(r"`vocqa ([a-z][^`]*)`", text)
    lines += re.findall(r"^vocqa ([^#\n]*)", "".join(re.findall(r"```sh\n(.*?)```", text, re.DOTALL)), re.MULTILINE)
    assert len(lines) > 50
    for words in map(str.split, lines):
        command = root
        while hasattr(command, "commands"):
            command = command.commands[words.pop(0)]
        assert {word for word in words if word.startswith("--")} <= {name for p in command.params for name in p.opts}
        if words and command.name in NAMES:
            assert words[0] in NAMES[command.name]


def test_every_protocol_is_on_the_page_of_clauses():
    page = (ROOT / "docs" / "clauses.md").read_text(encoding="utf-8")
    assert set(re.findall(r"vocqa evaluate ([\w-]+)", page)) == set(NAMES["evaluate"])
