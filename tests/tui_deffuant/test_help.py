import re
import shlex

import pytest
import typer
from typer.testing import CliRunner

from tui_deffuant.commands.app import app

GROUP = typer.main.get_command(app)


def help_of(command):
    return CliRunner().invoke(app, [*command.split(), "--help"]).output


@pytest.mark.parametrize("name", ["", *GROUP.commands])
def test_each_command_has_examples_that_parse_and_options_with_topics(name):
    text = help_of(name)
    examples = re.findall(rf"^  deffuant-tui {name}(.*)", text, re.MULTILINE)
    assert examples
    for example in examples:
        GROUP.commands.get(name, GROUP).make_context(name, shlex.split(example))
    left = set(re.findall(r"--[\w-]+", text.partition("\nOther:")[2]))
    assert left <= {"--help", "--version", "--install-completion", "--show-completion"}
    assert max(map(len, text.splitlines())) <= 80
    assert not re.search(r"\[\[|[<{]", text)  # as in [[FILE]], <path> or {FILE}


@pytest.mark.parametrize("name", ["theory", "branches", "fit"])
def test_the_equations_commands_list_nothing_of_the_agents(name):
    listed = set(re.findall(r"--[\w-]+", help_of(name)))
    assert "--noise" in listed
    assert not listed & {"--agents", "--seed", "--network", "--pairing", "--initial", "--bias"}


def test_the_help_of_run_leads_with_what_everyone_needs():
    start = " ".join(" ".join(help_of("run").splitlines()[:45]).split())
    for option in ("--epsilon", "--noise", "--time", "--realizations", "--out", "--figure"):
        assert re.search(f"{option} (NUMBER|FILE)", start), option
    assert "one MCS is" in start and "G_M is" in start
