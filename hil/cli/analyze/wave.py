from hil.cli.analyze import _shared as shared


def command(
    file: shared.TableFile,
    column: shared.ColumnName = None,
    rate: shared.Rate = None,
    as_json: shared.Json = False,
    plot: shared.PlotFile = None,
) -> None:
    """A waveform's levels, frequency and edges."""
    import numpy as np

    from hil.analysis.wave import timing
    from hil.results.measurement import Measurement
    from hil.results.plot import Axis, Plot, Series

    found = shared.load(file, column, rate)
    values, rate_hz, unit = found.values, found.rate_hz, found.unit or "1"
    measurements = [Measurement("wave.points", len(values), "1")]
    if rate_hz:
        measurements += [
            Measurement("wave.rate", rate_hz, "Hz"),
            Measurement("wave.duration", len(values) / rate_hz, "s"),
        ]
    else:
        shared.tell([f"{file} does not give its sample rate; add --rate HZ for times"])
    levels = {
        "vpp": np.ptp(values),
        "min": values.min(),
        "max": values.max(),
        "mean": values.mean(),
        "rms": np.sqrt(values @ values / len(values)),
        "ac_rms": values.std(),
    }
    measurements += [Measurement(f"wave.{name}", float(v), unit) for name, v in levels.items()]
    if rate_hz:
        times = timing(values, rate_hz)
        candidates = (
            Measurement("wave.frequency", times.frequency_hz, "Hz", times.frequency_uncertainty_hz),
            Measurement("wave.duty", times.duty, "1"),
            Measurement("wave.rise_time", times.rise_s, "s"),
            Measurement("wave.fall_time", times.fall_s, "s"),
        )
        measurements += [m for m in candidates if m.value is not None]

    def plots() -> list[Plot]:
        x = found.start_s + np.arange(len(values)) / (rate_hz or 1)
        x_axis = Axis("Time", "s") if rate_hz else Axis("Sample")
        series = (Series(found.name, x, values),)
        y_axis = Axis({"V": "Voltage", "A": "Current"}.get(unit, "Value"), unit)
        return [Plot("wave.trace", f"{file.name}: {found.name}", x_axis, y_axis, series)]

    shared.show(measurements, as_json, plot, plots)
