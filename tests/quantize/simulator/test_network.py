import numpy as np
import pytest

from quantize.simulator.network import Network

S = 2j * np.pi * np.linspace(0.1, 20, 50)
# One tube with friction, and a Windkessel at its end.
IMPEDANCE = 4e7 * S + 3e7
ADMITTANCE = 1.5e-10 * S
LOAD = 1 / (8e8 + 1 / (1 / 3e9 + 1e-10 * S))


def solve_chain(pieces):
    loads = np.zeros((pieces, len(S)), complex)
    loads[-1] = LOAD
    tubes = (np.tile(whole / pieces, (pieces, 1)) for whole in (IMPEDANCE, ADMITTANCE))
    return Network(range(pieces), range(1, pieces + 1)).solve(*tubes, loads)


@pytest.mark.parametrize("pieces", [1, 7])
def test_a_single_tube_matches_its_closed_form(pieces):
    surge, travel = np.sqrt(IMPEDANCE / ADMITTANCE), np.exp(-np.sqrt(IMPEDANCE * ADMITTANCE))
    reflection = (1 / LOAD - surge) / (1 / LOAD + surge)
    echo = reflection * travel**2

    solution = solve_chain(pieces)

    np.testing.assert_allclose(solution.input_impedance, surge * (1 + echo) / (1 - echo), rtol=1e-10)
    transfer = solution.pressure[-1] / solution.input_impedance
    np.testing.assert_allclose(transfer, (1 + reflection) * travel / (1 + echo), rtol=1e-10)
    np.testing.assert_allclose(solution.flow[-1], solution.pressure[-1] * LOAD, rtol=1e-9)


def test_two_half_tubes_side_by_side_are_one_tube():
    halves = (np.tile(half, (2, 1)) for half in (2 * IMPEDANCE, ADMITTANCE / 2, LOAD / 2))
    solution = Network([0, 0], [1, 1]).solve(*halves)
    np.testing.assert_allclose(solution.input_impedance, solve_chain(1).input_impedance)


def test_a_network_with_loops_matches_a_dense_solution():
    rng = np.random.default_rng(0)
    inlets, outlets = [0, 1, 1, 2, 3, 2, 4, 5, 1], [1, 2, 3, 4, 4, 3, 5, 6, 5]
    impedance, admittance, loads = (
        rng.uniform(0.2, 1, (9, 1)) * one for one in (IMPEDANCE, ADMITTANCE, LOAD)
    )
    surge, travel = np.sqrt(admittance / impedance), np.sqrt(impedance * admittance)
    matrix = np.zeros((len(S), 7, 7), complex)
    for tube, (inlet, outlet) in enumerate(zip(inlets, outlets, strict=True)):
        matrix[:, [inlet, outlet], [inlet, outlet]] += (surge / np.tanh(travel))[tube, :, None]
        matrix[:, [inlet, outlet], [outlet, inlet]] -= (surge / np.sinh(travel))[tube, :, None]
        matrix[:, outlet, outlet] += loads[tube]

    solution = Network(inlets, outlets).solve(impedance, admittance, loads)

    np.testing.assert_allclose(solution.pressure, np.linalg.inv(matrix)[:, outlets, 0].T, rtol=1e-8)
