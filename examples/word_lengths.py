"""What each LLR bit costs in gates and saves in dB: ./run python examples/word_lengths.py"""

import tempfile

import goldcell

for llr_bits in (4, 5, 6):
    with tempfile.TemporaryDirectory() as folder:
        report = goldcell.run(
            "demapper", out=folder, sim="icarus", modulation="16qam", rate="1/2", llr_bits=llr_bits
        )
    verdict = "bit-exact" if report.passed else "FAILED"
    print(f"{llr_bits} bits: {report.area.gates:,.0f} gates, {report.loss_db:.3f} dB, {verdict}")
