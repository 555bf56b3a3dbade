"""One person's arteries as a linear system: what a flow into the aorta does at each site. In SI units."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from quantize.simulator.departures import Build
from quantize.simulator.network import Complexes
from quantize.simulator.people import Person
from quantize.simulator.tree import REGIONS, Floats, Tree

BLOOD_KG_M3 = 1060.0
PA_PER_MMHG = 133.322
_ML_PER_MMHG = 1e-6 / PA_PER_MMHG

#: Where the network is solved; splines fill in the rest. The first stands for steady flow.
_GRID_HZ = np.concatenate(
    [[1e-5], np.geomspace(0.03, 1, 9), np.arange(1.5, 10, 0.5), np.arange(10, 24), np.arange(24, 65, 4)]
)


@dataclass(frozen=True)
class Response:
    """By frequency. Pressures are total pressures: static plus kinetic."""

    #: Aortic pressure over aortic flow, in Pa s/m³.
    input_impedance: Complexes
    #: A site's pressure over aortic pressure.
    transfer: dict[str, Complexes]
    #: A site's mean blood speed over aortic pressure, in m/s a Pa.
    speed: dict[str, Complexes]
    root_area_m2: float
    #: The root's characteristic impedance, in Pa s/m³.
    root_impedance: float
    carotid_to_femoral_m: float


class _TubeBuilds(NamedTuple):
    """A Build, with a value for each tube."""

    length: Floats
    width: Floats
    taper: Floats
    wave_speed: Floats
    wall_viscosity: Floats
    bed_flow: Floats
    bed_tone: Floats


def respond(person: Person, tree: Tree, frequencies_hz: Floats) -> Response:
    """The response at frequencies from 0 to 64 Hz."""
    build = _TubeBuilds(*np.array([person.build.get(name, Build()) for name in REGIONS])[tree.region].T)
    width = person.size * (1 + tree.elastic * (person.aortic_width - 1))
    width = width * np.where(tree.in_arm, person.arm_width ** (1 - tree.elastic), 1)
    width = width * build.width * build.taper ** (tree.position - 0.5)
    radius, outlet_radius = width * tree.radius_mm / 1000, width * tree.outlet_radius_mm / 1000
    length = person.size * np.where(tree.in_proximal_aorta, person.aortic_length, 1) * tree.length_mm / 1000
    length = length * build.length
    stiffness_pa = 1000 * person.stiffness_kpa * np.where(tree.in_arm, person.arm_stiffness, 1)
    wave_speed = build.wave_speed * _wave_speed(radius, stiffness_pa)

    s = 2j * np.pi * _GRID_HZ
    outlet_area, root_area_m2 = np.pi * outlet_radius**2, float(np.pi * radius[0] ** 2)
    surge = BLOOD_KG_M3 * build.wave_speed * _wave_speed(outlet_radius, stiffness_pa) / outlet_area
    solution = tree.network.solve(
        length[:, None] * _blood_impedance(person, radius, s),
        length[:, None]
        * _wall_admittance(person.wall_viscosity * build.wall_viscosity, radius, wave_speed, s),
        _bed_admittance(person, tree, build, surge, s),
    )
    tubes = list(tree.sites.values())
    at_sites = np.concatenate([solution.pressure[tubes], solution.flow[tubes] / outlet_area[tubes, None]])
    curves = np.vstack([solution.input_impedance, at_sites / solution.input_impedance])
    # Gain and phase change slowly where the real and imaginary parts spin, so they are what is interpolated.
    logs = np.log(np.abs(curves)) + 1j * np.unwrap(np.angle(curves))
    if person.aorta is not None:
        logs[0] = person.aorta.apply(logs[0], _GRID_HZ)
    if person.arm_law is not None:
        arm = [1 + list(tree.sites).index(site) for site in ("brachial", "radial")]
        logs[arm] = person.arm_law.apply(logs[arm], _GRID_HZ)
    input_impedance, *rest = np.exp(CubicSpline(_GRID_HZ, logs, axis=1)(frequencies_hz))
    return Response(
        input_impedance,
        transfer=dict(zip(tree.sites, rest[: len(tubes)], strict=True)),
        speed=dict(zip(tree.sites, rest[len(tubes) :], strict=True)),
        root_area_m2=root_area_m2,
        root_impedance=float(BLOOD_KG_M3 * wave_speed[0] / root_area_m2),
        carotid_to_femoral_m=float((length * tree.carotid_to_femoral).sum()),
    )


def _wave_speed(radius: Floats, stiffness_pa: Floats) -> Floats:
    """The wall law of Charlton et al. 2019, in which small arteries are stiffer."""
    return np.sqrt(2 / (3 * BLOOD_KG_M3) * (3e5 * np.exp(-1350 * radius) + stiffness_pa))


def _blood_impedance(person: Person, radius: Floats, s: Complexes) -> Complexes:
    """Inertia and friction a metre. The root takes friction from Poiseuille's law to Womersley's limit."""
    area = np.pi * radius[:, None] ** 2
    viscosity = person.viscosity_mpa_s / 1000
    boundary_layer = np.sqrt(1 + person.boundary_layer * BLOOD_KG_M3 * area / (16 * np.pi * viscosity) * s)
    return np.asarray(BLOOD_KG_M3 / area * s + 8 * np.pi * viscosity / area**2 * boundary_layer)


def _wall_admittance(damping: Floats, radius: Floats, wave_speed: Floats, s: Complexes) -> Complexes:
    """A Voigt wall, a metre of it, with the viscosity that Charlton et al. give each diameter."""
    modulus = BLOOD_KG_M3 * wave_speed**2
    viscosity = damping * (0.6 + 0.0015 / (2 * radius)) / (np.sqrt(np.pi) * radius)
    return np.asarray((np.pi * radius**2)[:, None] * s / (modulus[:, None] + viscosity[:, None] * s))


def _bed_admittance(person: Person, tree: Tree, build: _TubeBuilds, surge: Floats, s: Complexes) -> Complexes:
    """Three-element Windkessels, which together pass the cardiac output at the person's mean pressure."""
    beds = np.flatnonzero(tree.bed_conductance_ml_s_mmhg)
    in_arm, surge = tree.in_arm[beds], surge[beds]
    conductance = 1 / (1 / (tree.bed_conductance_ml_s_mmhg[beds] * _ML_PER_MMHG) + surge)
    conductance *= np.where(in_arm, person.hand_flow, 1) * build.bed_flow[beds]
    total = person.cardiac_output_ml_s / (person.map_mmhg - person.outflow_mmhg) * _ML_PER_MMHG
    resistance = conductance.sum() / (conductance * total)
    # A first resistance equal to the artery's surge impedance reflects no fast wave. Constriction raises it.
    tone = np.where(in_arm, person.hand_tone, person.bed_tone) * build.bed_tone[beds]
    entry = np.minimum(surge * tone, 0.9 * resistance)
    compliance = tree.bed_compliance_ml_mmhg[beds] * _ML_PER_MMHG * person.bed_compliance
    runoff = 1 / (resistance - entry)[:, None] + compliance[:, None] * s
    loads = np.zeros((len(tree.length_mm), len(s)), np.complex128)
    loads[beds] = 1 / (entry[:, None] + 1 / runoff)
    return loads
