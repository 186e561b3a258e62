"""The commands and their options, a file for each subject. Nothing heavy may be imported here."""

from argparse import ArgumentParser
from typing import Protocol


class AddCommand(Protocol):
    """Adds the command that the function `name` of `module` carries out, and returns its parser."""

    def __call__(
        self, name: str, module: str, text: str, example: str, store: bool = False
    ) -> ArgumentParser: ...
