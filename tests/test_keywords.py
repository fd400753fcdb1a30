import inspect
import pydoc

import pytest

import bene_ooc
from bene_ooc import cli

FUNCTIONS = [name for name in bene_ooc.__all__ if inspect.isfunction(getattr(bene_ooc, name))]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_help_documents_every_keyword(name):
    function = getattr(bene_ooc, name)
    parameters, shown = inspect.signature(function).parameters.values(), pydoc.render_doc(function)
    assert all(each.kind != each.VAR_KEYWORD and f"  {each.name}: " in shown for each in parameters)


def test_every_flag_is_a_keyword_of_the_function_of_its_command():
    commands = cli.build_parser()._subparsers._group_actions[0].choices
    for name in commands.keys() - {"run"}:
        flags = {action.dest for action in commands[name]._actions} - {"help", "json", "out"}
        keywords = inspect.signature(getattr(bene_ooc, name)).parameters.keys() - {"out", "progress"}
        assert flags == keywords, name


def test_a_wrong_keyword_is_bad_input(small):
    with pytest.raises(bene_ooc.InputError, match="did you mean 'max_parents'"):
        bene_ooc.learn(small, max_parent=2)
    with pytest.raises(bene_ooc.InputError, match="True or False"):
        bene_ooc.learn(small, no_bounds="no")


def test_every_help_has_an_example_that_parses_and_five_main_options_if_it_has_many():
    parser = cli.build_parser()
    for name, command in parser._subparsers._group_actions[0].choices.items():
        text = command.format_help()
        assert parser.parse_args(
            text.partition("example:\n  bene-ooc ")[2].partition("\n")[0].split()
        ).execute
        main = text.partition("that matter most:")[2].partition("\n\n")[0]
        assert main.count("\n  -") == 5 or len(command._actions) < 13, name
