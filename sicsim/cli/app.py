"""The commands, and what becomes of their errors."""

import functools
import logging
import warnings
from collections.abc import Callable
from typing import Annotated, Any, NoReturn

import typer

from sicsim.cli import inspecting, publishing, running, solving, table1
from sicsim.cli.console import error, note

app = typer.Typer(
    name="sicsim",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _show_version(asked: bool) -> None:
    if asked:
        import sicsim

        print(f"sicsim {sicsim.__version__}")
        raise typer.Exit


@app.callback()
def _top(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Simulate a UMTS uplink with successive interference cancellation. Try: sicsim run quick"""


def _reporting(command: Callable[..., None], advice: str = "") -> Callable[..., None]:
    """Turn the errors that users can meet into one line and an exit status."""

    @functools.wraps(command)
    def wrapped(**arguments: Any) -> None:
        try:
            command(**arguments)
        except BrokenPipeError:
            raise
        except KeyboardInterrupt:
            _leave(130, f"Interrupted.{advice}")
        except OSError as failure:
            place = f"{failure.filename}: " if failure.filename else ""
            _leave(1, f"error: {place}{failure.strerror or failure}.{advice}")
        except MemoryError:
            _leave(1, f"error: out of memory.{advice}")
        except Exception as failure:
            from sicbase.errors import InputError
            from sicsim.study.workers.batches import WorkerError

            if isinstance(failure, InputError):
                _leave(2, f"error: {failure}")
            if isinstance(failure, WorkerError):
                _leave(1, f"error: {str(failure).rstrip('. ')}.{advice}")
            if _caused_by_ctrl_c(failure):
                _leave(130, f"Interrupted.{advice}")
            raise

    return wrapped


def _caused_by_ctrl_c(failure: BaseException | None) -> bool:
    """Compiled libraries turn an interrupt in an import or a callback into errors of their own."""
    while failure is not None and not isinstance(failure, KeyboardInterrupt):
        failure = failure.__cause__ or failure.__context__
    return failure is not None


def _leave(status: int, message: str) -> NoReturn:
    error(message)
    raise typer.Exit(status)


_RESUME = " What was finished is stored, and the same command carries on."

app.command("run")(_reporting(running.run, _RESUME))
app.command("traffic")(_reporting(running.traffic, _RESUME))
app.command("solve")(_reporting(solving.solve))
app.command("generate")(_reporting(running.generate))
app.command("compare")(_reporting(inspecting.compare))
app.command("plot")(_reporting(publishing.plot))
app.command("table")(_reporting(publishing.table))
app.command("replay")(_reporting(inspecting.replay))
app.command("export")(_reporting(inspecting.export))
app.command("scenario")(_reporting(inspecting.scenario))
app.command("table1")(_reporting(table1.table1))


def run_app() -> None:
    logging.disable(logging.ERROR)  # Dask logs tracebacks for what is reported here in a line
    warnings.showwarning = lambda message, *_, **__: note(message)
    app(prog_name="sicsim")
