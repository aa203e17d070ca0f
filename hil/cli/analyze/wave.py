from hil.cli.analyze import _shared as shared


def command(
    file: shared.TableFile,
    column: shared.ColumnName = None,
    rate: shared.Rate = None,
    as_json: shared.Json = False,
    plot: shared.PlotFile = None,
) -> None:
    """A waveform's levels, frequency and edges."""
    from hil.captures.wave import analyze_wave

    analysis = analyze_wave(file, column=column, rate_hz=rate)
    shared.show(analysis, as_json, plot)
