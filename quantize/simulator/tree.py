"""The two published arterial trees, cut into tubes short enough to be taken as uniform."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from quantize.simulator.network import Network
from quantize.simulator.tables import read_table

Floats = NDArray[np.float64]

TREES = (55, 116)
_LONGEST_TUBE_MM = 60

# Both tables number their first 55 segments alike. The arm is the left one.
#: A site's segment, and how far along it.
_SITES = {"brachial": (21, 0.875), "radial": (22, 1.0), "carotid": (15, 0.5), "femoral": (46, 0.5)}
_TO_CAROTID = (1, 2)
_TO_FEMORAL = (1, 2, 14, 18, 27, 28, 35, 37, 39, 41, 42, 44)
_PROXIMAL_AORTA = (1, 2)
_ARMS = (*range(7, 12), *range(21, 26), *range(97, 117))
#: The segments of each part of the body. What is not listed belongs to the head.
REGIONS = {
    "head": (),
    "arch": (1, 2, 14),
    "chest": (18, 26, 27),
    "abdomen": (28, 35, 37, 39, 41),
    "viscera": (*range(29, 35), 36, 38, 40),
    "legs": tuple(range(42, 56)),
    "shoulder": (3, 4, 19),
    "upper_arm": (7, 21),
    "forearm": (*range(8, 12), *range(22, 26), *range(97, 117)),
}
ARM_REGIONS = ("shoulder", "upper_arm", "forearm")
#: Arteries wider than this on average are elastic ones, which widen with age.
_ELASTIC_RADIUS_MM = 4.24


@dataclass(frozen=True)
class Tree:
    """One entry a tube. A tube that feeds no vascular bed has a bed conductance of 0."""

    network: Network
    length_mm: Floats
    radius_mm: Floats
    outlet_radius_mm: Floats
    bed_conductance_ml_s_mmhg: Floats
    bed_compliance_ml_mmhg: Floats
    #: From 0 to 1, how far a tube follows the aorta's width.
    elastic: Floats
    in_proximal_aorta: NDArray[np.bool_]
    in_arm: NDArray[np.bool_]
    #: A tube's place in REGIONS, and how far along its segment it lies, from 0 to 1.
    region: NDArray[np.int64]
    position: Floats
    #: The tube that ends at each site.
    sites: dict[str, int]
    #: Times the tubes' lengths, this sums to how much farther the femoral site is than the carotid.
    carotid_to_femoral: NDArray[np.int64]


@cache
def load_tree(segments: int) -> Tree:
    table = read_table(f"tree{segments}")
    inlets, outlets = (table[end].astype(int) - 1 for end in ("inlet", "outlet"))
    pieces = np.ceil(table["length_mm"] / _LONGEST_TUBE_MM).astype(int)
    owner = np.repeat(np.arange(segments), pieces)
    number = owner + 1
    starts = np.cumsum(pieces) - pieces
    place = np.arange(len(owner)) - starts[owner]
    is_last = place == pieces[owner] - 1
    ends = np.where(is_last, outlets[owner], outlets.max() + np.cumsum(~is_last))
    beginnings = np.where(place == 0, inlets[owner], np.roll(ends, 1))

    def along(at_inlet: Floats, at_outlet: Floats, offset: float) -> Floats:
        return np.asarray(at_inlet[owner] + (at_outlet - at_inlet)[owner] * (place + offset) / pieces[owner])

    def path(whole_segments: tuple[int, ...], site: str) -> NDArray[np.int64]:
        partly = (number == _SITES[site][0]) & (np.arange(len(owner)) <= sites[site])
        return np.asarray(np.isin(number, whole_segments) | partly, np.int64)

    sites = {
        site: int(starts[n - 1] + round(share * pieces[n - 1]) - 1) for site, (n, share) in _SITES.items()
    }
    radii = table["inlet_radius_mm"], table["outlet_radius_mm"]
    elastic = (radii[0] + radii[1]) / 2 >= _ELASTIC_RADIUS_MM
    # A branch of an elastic artery widens at its mouth.
    elastic_inlet = elastic | np.isin(inlets, outlets[elastic])
    return Tree(
        Network(beginnings.tolist(), ends.tolist()),
        length_mm=(table["length_mm"] / pieces)[owner],
        radius_mm=along(*radii, 0.5),
        outlet_radius_mm=along(*radii, 1),
        bed_conductance_ml_s_mmhg=is_last * np.nan_to_num(1 / table["bed_resistance_mmhg_s_ml"])[owner],
        bed_compliance_ml_mmhg=is_last * np.nan_to_num(table["bed_compliance_ml_mmhg"])[owner],
        elastic=along(elastic_inlet.astype(float), elastic.astype(float), 0.5),
        in_proximal_aorta=np.isin(number, _PROXIMAL_AORTA),
        in_arm=np.isin(number, _ARMS),
        region=np.argmax([np.isin(number, members) for members in REGIONS.values()], axis=0),
        position=(place + 0.5) / pieces[owner],
        sites=sites,
        carotid_to_femoral=path(_TO_FEMORAL, "femoral") - path(_TO_CAROTID, "carotid"),
    )
