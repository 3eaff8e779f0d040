"""The commands as one application. Each is the function `command` in the module of its name."""

import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated

import typer

from locinv_conic import __version__
from locinv_conic.cli import console
from locinv_conic.cli.shared import Status
from locinv_conic.errors import InputError, InputWarning

_COMMANDS = (
    *("solve", "example", "check", "evaluate", "frontier", "simulate", "regret"),
    *("verify", "export", "sweep", "ablate", "reproduce", "compile"),
)


def run(arguments: Sequence[str]) -> int:
    with warnings.catch_warnings():
        _show_input_warnings()
        try:
            _application(arguments)(args=list(arguments) or ["--help"], prog_name="locinv")
        except SystemExit as stop:
            return int(stop.code or 0)
        except InputError as error:
            console.tell(f"Error: {error}")
            return Status.BAD_INPUT
        except MemoryError:
            console.tell("Error: The machine ran out of memory. Try fewer sites or lanes.")
            return Status.FAILED
        except KeyboardInterrupt:
            return Status.INTERRUPTED
    return Status.DONE


def _application(arguments: Sequence[str]) -> typer.Typer:
    # Plain help and errors start faster, and never take a user's "[red]" for markup.
    application = typer.Typer(
        callback=_locinv,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    called = [name for name in arguments[:1] if name in _COMMANDS]
    for name in called or _COMMANDS:
        application.command(name)(import_module(f"{__package__}.{name}").command)
    return application


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"locinv {__version__}")
        raise typer.Exit


def _locinv(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Decide where to open distribution centres, whom each serves and how much stock each holds.

    To start: locinv example us88 demo && locinv solve demo --out answer
    """


def _show_input_warnings() -> None:
    """Print each warning about the input once, without the line of source that raised it."""
    usual, seen = warnings.showwarning, set()

    def show(message: Warning | str, category: type[Warning], *where: object) -> None:
        if not issubclass(category, InputWarning):
            usual(message, category, *where)  # type: ignore[arg-type]
        elif str(message) not in seen:
            seen.add(str(message))
            console.tell(f"Warning: {message}")

    warnings.simplefilter("always", InputWarning)
    warnings.showwarning = show  # type: ignore[assignment]
