import functools
import inspect
import random

import pytest
import typer

from mrautograd_cli.commands import app, shortcut

VALUES = ["a.h5", "b c", "0", "8", "2000", "1_0", "numpy", "NumPy", "k=1,2", "", "-", "--", "-3"]


@pytest.mark.parametrize("name", app.COMMANDS)
def test_whatever_it_accepts_typer_reads_alike(name):
    command, calls = app._load(name), []
    alone = typer.Typer(add_completion=False)
    alone.command()(functools.wraps(command)(lambda **values: calls.append(values)))
    parser = typer.main.get_command(alone)
    flags = [flag for p in parser.params for flag in p.opts if flag.startswith("-")] or ["-h"]
    chance, accepted = random.Random(0), 0
    for _ in range(200):
        words = chance.choices(VALUES[:3], k=chance.randrange(3))
        for flag in chance.choices(flags, k=chance.randrange(4)):
            at = chance.choice([0, len(words)])
            words[at:at] = [flag, chance.choice(VALUES)][: chance.choice([1, 2, 2])]
        if (values := shortcut.keywords(command, words)) is not None:
            parser.main(words, standalone_mode=False)
            expected = inspect.signature(command).bind(**values)
            expected.apply_defaults()
            assert calls.pop() == expected.arguments, words
            accepted += 1
    assert accepted
