"""The peer for receiver.py: a GNU Radio flowgraph from a cf32 file to bits with preambles flagged.

It runs under the Python that has GNU Radio, and prints the CPU time of the run alone. Unlike our
receiver it is told the level, and leaves frame lock, fields and statistics to whoever follows.
"""

import sys
import time

RATE_HZ, SUBCARRIER_HZ, BIT_RATE_HZ = 4e6, 1e6, 192e3
DECIMATION = 5  # leaves 4.2 samples a bit
PASS_HZ, STOP_HZ = 180e3, 900e3  # half the bit rate plus 8% of the subcarrier; the carrier
STOP_DB = 80  # leaves a carrier that was 60 dB up 20 dB below the sidebands
BUFFER_ITEMS = 1 << 16  # the default costs it more in thread switches


def run(source_path, sink_path, sideband_amplitude):
    from gnuradio import blocks, digital, gr
    from gnuradio import filter as filters

    taps = filters.optfir.low_pass(1, RATE_HZ, PASS_HZ, STOP_HZ, 1, STOP_DB)
    taps = [tap / (sum(taps) * sideband_amplitude) for tap in taps]
    per_bit = RATE_HZ / DECIMATION / BIT_RATE_HZ
    graph = gr.top_block()
    source, add = blocks.file_source(gr.sizeof_gr_complex, source_path), blocks.add_ff()
    used = [source]
    for port, offset_hz in enumerate((SUBCARRIER_HZ, -SUBCARRIER_HZ)):
        sideband = filters.freq_xlating_fir_filter_ccf(DECIMATION, taps, offset_hz, RATE_HZ)
        envelope = blocks.complex_to_mag()
        graph.connect(source, sideband, envelope, (add, port))
        used += [sideband, envelope]
    chain = [
        add,
        blocks.moving_average_ff(round(per_bit), 1 / round(per_bit)),
        blocks.add_const_ff(-1.25),
        digital.symbol_sync_ff(digital.TED_GARDNER, per_bit, 0.08, 1.4, 1, 0.09 * per_bit),
        digital.binary_slicer_fb(),
        digital.correlate_access_code_bb("10111000", 0),
    ]
    graph.connect(*chain, sink := blocks.file_sink(gr.sizeof_char, sink_path))
    for block in used + chain:
        block.set_min_output_buffer(BUFFER_ITEMS)
    start_s = time.process_time()
    graph.run()
    sink.close()
    print(gr.version(), time.process_time() - start_s)


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit("receiver.py runs this; run that instead")
    run(sys.argv[1], sys.argv[2], float(sys.argv[3]))
