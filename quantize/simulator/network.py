"""Solves a network of uniform transmission lines, loops included, at many frequencies at once."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Complexes = NDArray[np.complex128]


class Solution(NamedTuple):
    """The pressure at node 0, and the pressure and the flow at each tube's outlet."""

    input_impedance: Complexes
    pressure: Complexes
    flow: Complexes


class Network:
    """Tubes between nodes, numbered from 0. Flow enters at node 0.

    Each tube is exactly a pi of three admittances. Nodes are removed one by one with the star-mesh
    transform, least connected first, so a tree costs one step a node and a loop only a few more.
    """

    def __init__(self, inlets: Sequence[int], outlets: Sequence[int]) -> None:
        self._ends = np.array([inlets, outlets])
        self._node_count = int(self._ends.max()) + 1
        links: dict[int, dict[int, int]] = defaultdict(dict)
        self._link_count = 0

        def link(one: int, other: int) -> int:
            if other not in links[one]:
                links[one][other] = links[other][one] = self._link_count
                self._link_count += 1
            return links[one][other]

        self._tube_links = np.array([link(*ends) for ends in zip(inlets, outlets, strict=True)])
        self._steps = []
        while len(links) > 1:
            node = min(sorted(links.keys() - {0}), key=lambda candidate: len(links[candidate]))
            star = list(links.pop(node).items())
            for neighbour, _ in star:
                del links[neighbour][node]
            mesh = [(a, b, link(one, other)) for (one, a), (other, b) in combinations(star, 2)]
            self._steps.append((node, star, mesh))

    def solve(self, impedance: Complexes, admittance: Complexes, loads: Complexes) -> Solution:
        """The response to a unit inflow. Every array has a column for each frequency, which must be above 0.

        `impedance` is each tube's whole series impedance, `admittance` its wall's whole admittance,
        and `loads` the admittance that drains each tube's outlet.
        """
        propagation = np.sqrt(impedance * admittance)
        surge = propagation / impedance
        half = np.tanh(propagation / 2)
        through, aside = surge * (1 - half * half) / (2 * half), surge * half

        links = np.zeros((self._link_count, impedance.shape[1]), np.complex128)
        drains = np.zeros((self._node_count, impedance.shape[1]), np.complex128)
        np.add.at(links, self._tube_links, through)
        np.add.at(drains, self._ends, np.stack([aside, aside + loads]))
        # Rows as lists of views: indexing an array would cost more than the arithmetic.
        link, drain = list(links), list(drains)
        share = {}
        for node, star, mesh in self._steps:
            total = sum((link[index] for _, index in star), drain[node])
            for neighbour, index in star:
                share[index] = link[index] / total
                drain[neighbour] += share[index] * drain[node]
            for one, other, bridge in mesh:
                link[bridge] += share[one] * link[other]

        pressure = np.zeros_like(drains)
        pressure[0] = 1 / drain[0]
        row = list(pressure)
        for node, star, _ in reversed(self._steps):
            for neighbour, index in star:
                row[node] += share[index] * row[neighbour]
        upstream, downstream = pressure[self._ends]
        return Solution(pressure[0], downstream, through * (upstream - downstream) - aside * downstream)
