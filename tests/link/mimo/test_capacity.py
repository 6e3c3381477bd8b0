import math

import numpy as np
import pytest
from scipy import integrate, special, stats

import goldcell
from goldcell.errors import InputError
from goldcell.refmodel.mapping.mimo.capacity import capacities

# The thesis, Tables 5.3 to 5.5, at rates 3/15, 5/15, 6/15 and 4/9. It misprints 3.18 as 2.18.
ONE_TRANSMITTER = {
    2: (0.35, 0.59, 0.71, 0.80),
    4: (0.70, 1.18, 1.43, 1.59),
    6: (1.04, 1.78, 2.14, 2.39),
    8: (1.39, 2.37, 2.86, 3.18),
}
TWO_TRANSMITTERS = {
    2: (0.32, 0.54, 0.65, 0.72),
    4: (0.63, 1.08, 1.30, 1.45),
    6: (0.95, 1.61, 1.95, 2.17),
    8: (1.26, 2.15, 2.60, 2.89),
}


def telatar(snr, transmitters, receivers):
    """Theorem 2 of "Capacity of multi-antenna Gaussian channels", 1999."""
    few, extra = min(transmitters, receivers), abs(transmitters - receivers)

    def integrand(x):
        terms = (
            special.eval_genlaguerre(k, extra, x) ** 2 / math.perm(k + extra, extra)
            for k in range(few)
        )
        return math.log2(1 + snr * x / transmitters) * sum(terms) * x**extra * math.exp(-x)

    return integrate.quad(integrand, 0, math.inf)[0]


def test_table_4_1(cli):
    rows = [row.split() for row in cli("capacity channel=awgn --cn 5:20:5").out.splitlines()]
    printed = {row[0]: (row[1], row[4]) for row in rows[3:7]}
    del printed["15"]
    assert printed == {"5": ("2.06", "2.74"), "10": ("3.46", "5.17"), "20": ("6.66", "11.34")}


@pytest.mark.parametrize("bpcu", ONE_TRANSMITTER)
def test_tables_5_3_to_5_5(bpcu):
    rows = goldcell.capacity(channel="awgn", bpcu=bpcu).effective_bits_per_cell
    rows = [row for row in rows if row["rate"] in ("3/15", "5/15", "6/15", "4/9")]
    assert [row["one_transmitter"] for row in rows] == pytest.approx(
        ONE_TRANSMITTER[bpcu], abs=5e-3
    )
    both = [row["two_transmitters"] for row in rows]
    assert both == pytest.approx(TWO_TRANSMITTERS[bpcu], abs=5e-3)


def test_rayleigh_has_telatars_ergodic_capacity_and_the_outage_of_a_gamma_law():
    for point in goldcell.capacity(cn=[0, 10, 20], outage=0.05, draws=100_000).points:
        snr = 10 ** (point["cn_db"] / 10)
        means = {"siso": telatar(snr, 1, 1), "simo": telatar(snr, 1, 2)}
        means |= {"alamouti": telatar(snr / 2, 1, 4), "mimo": telatar(snr, 2, 2)}
        for name, mean in means.items():
            assert (
                abs(point[name]["ergodic"] - mean) < 2 * point[name]["ergodic_uncertainty"] < 0.03
            )
        for name, links, share in (("siso", 1, 1), ("simo", 2, 1), ("alamouti", 4, 0.5)):
            outage = math.log2(1 + snr * share * stats.gamma.ppf(0.05, links))
            assert abs(point[name]["outage"] - outage) < 2 * point[name]["outage_uncertainty"] < 0.1


def test_a_wide_band_leaves_the_mean_and_raises_the_outage():
    flat, mobile, sfn = (
        goldcell.capacity(cn=10, draws=1000, channel=name, xpd_db=0).points[0]["mimo"]
        for name in ("rayleigh", "mobile", "sfn")
    )
    assert [mobile["ergodic"], sfn["ergodic"]] == pytest.approx([telatar(10, 2, 2)] * 2, abs=0.08)
    assert flat["outage"] + 0.4 < mobile["outage"] < sfn["outage"] - 0.1


def test_a_matrix_has_the_capacity_of_equation_4_15():
    h = np.random.default_rng(1).normal(size=(20, 2, 2, 2)) @ [1, 1j]
    determinants = np.linalg.det(np.eye(2) + 5 * h @ h.conj().swapaxes(1, 2)).real
    assert capacities(h, 10)["mimo"] == pytest.approx(np.log2(determinants))
    assert capacities([[1, 5], [2, 7]], 0)["simo"] == pytest.approx(math.log2(6))
    with pytest.raises(InputError, match=r"^h must"):
        capacities(np.ones((3, 2)), 10)


def test_the_command_refuses_and_warns(cli):
    cli.refuses("capacity --outage 1", "--outage")
    cli.refuses("capacity --outage 0.01 --draws 500", "--draws 1000")
    cli.refuses("capacity --draws 1000000", "--draws", "100000")
    cli.refuses("capacity --cn 0:30:0.1", "at most 100")
    cli.refuses("capacity xpd=6", "xpd_db")
    assert "no effect on this capacity: site" in cli("capacity site=indoor --cn -3").err
    assert ": doppler_hz" in cli("capacity channel=mobile doppler_hz=900 --cn 0 --draws 100").err
    (warning,) = goldcell.capacity(config={"imbalance_db": 6}, cn=0).warnings
    assert warning.endswith(": imbalance_db")


def test_the_config_of_a_link_serves():
    keys = goldcell.ber(cn=9, frames=1, scheme="simo", bpcu=6, xpd_db=9).config
    assert goldcell.capacity(config=keys, cn=0).config == {
        "channel": "rayleigh",
        "correlation": 0,
        "xpd_db": 9,
        "bpcu": 6,
    }
