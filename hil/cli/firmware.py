"""`hil firmware`: puts the reader's firmware on a Pico."""

from typing import Annotated

import typer

app = typer.Typer(help="Manage the reader board's firmware.", no_args_is_help=True)


@app.command()
def install(
    port: Annotated[
        str | None, typer.Option(help="The Pico's serial port. Default: found by its USB id.")
    ] = None,
) -> None:
    """Copy the firmware to a Pico that runs MicroPython, start it and check its version."""
    from hil.bench.reader.install import install_firmware

    board = install_firmware(port)
    print(f"Firmware {board.firmware} is running on board {board.serial}")
