"""The command line. A command's module imports what is slow inside the command, so that `--help` is quick."""

import typer

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


@app.callback()
def _about() -> None:
    """Model selection for EEG brain-computer interfaces."""


def main() -> None:
    app()
