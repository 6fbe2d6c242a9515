"""The entry point: runs a command, and turns its outcome into a message and an exit status."""

import gc
import logging
import os
import sys

from engine.base.errors import InputError, RunError
from tui_deffuant import terminal


def _dispatch(arguments: list[str]) -> None:
    """With nothing to parse, the explorer starts a fifth sooner without Typer."""
    is_completion = "_DEFFUANT_TUI_COMPLETE" in os.environ  # a shell asks without arguments
    if arguments or is_completion:
        from tui_deffuant.commands.app import app

        app(arguments, prog_name="deffuant-tui")
    else:
        from tui_deffuant.explorer.launch import explore_settings

        explore_settings({}, heatmap=None, plain=False)


def run_command(arguments: list[str]) -> int:
    """Returns the exit status."""
    try:
        _dispatch(arguments)
    except SystemExit as stop:
        return stop.code if isinstance(stop.code, int) else int(stop.code is not None)
    except InputError as error:
        terminal.tell(f"Error: {error}")
        return 2
    except MemoryError as error:  # whatever was at work has added a note on the cause
        terminal.tell(" ".join(["Error: out of memory.", *getattr(error, "__notes__", ())]))
        return 1
    except (RunError, OSError) as error:
        terminal.tell(f"Error: {error}")
        return 1
    return 0


def _keep_compiler_on() -> None:
    """People set this variable to debug code of their own, and forget it."""
    if os.environ.pop("NUMBA_DISABLE_JIT", "").strip() not in ("", "0"):
        terminal.tell("NUMBA_DISABLE_JIT is ignored: the engine runs only as compiled code.")


def main() -> None:
    # BLAS would start a thread for each core at import, and nothing here gains from them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Start-up makes many objects and no garbage; collecting less saves a fifth of its time.
    gc.set_threshold(100_000)
    # Dask logs tracebacks for failures that we report in a sentence.
    logging.disable()
    terminal.prepare_streams()
    terminal.exit_on_signals()
    _keep_compiler_on()
    terminal.leave(run_command(sys.argv[1:]))


if __name__ == "__main__":
    main()
