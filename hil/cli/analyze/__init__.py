"""`hil analyze`."""

import typer

from hil.cli.analyze import adc, iq, noise, s11, vitals, wave

app = typer.Typer(help="Analyse a capture that you already have.", no_args_is_help=True)
app.command("adc")(adc.command)
app.command("wave")(wave.command)
app.command("noise")(noise.command)
app.command("s11")(s11.command)
app.command("iq")(iq.command)
app.command("vitals")(vitals.command)
