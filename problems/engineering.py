"""Four constrained design problems from mechanical engineering, in their usual forms and units.

Each constraint is divided by its limit, so that violations of different kinds can be added. `best_design` is the best
known design and `optimum` its cost, both from solving the constraints that bind there in 40-digit arithmetic.
"""

import math
from dataclasses import dataclass

import numpy as np

from lcaopt import Integer, Problem, Real, State, compiled

__all__ = ["PressureVessel", "SpeedReducer", "Spring", "WeldedBeam"]

_PLATE_STEP = 0.0625  # steel plate comes in sixteenths of an inch


@dataclass(frozen=True)
class Spring(Problem):
    """The lightest tension spring within limits on deflection, shear stress, surge frequency and outer diameter."""

    name = "spring"
    variables = (Real("wire_diameter", 0.05, 2), Real("coil_diameter", 0.25, 1.3), Real("coils", 2, 15))
    best_design = (0.051689061082763456, 0.35671773979944084, 11.28896575161334)
    optimum = 0.012665232788319417
    _optima = ("optimum", "best_design")

    @staticmethod
    @compiled
    def kernel(x: np.ndarray, p: State) -> float:
        """The weight of the wire, up to a factor."""
        wire, coil, coils = x[0], x[1], x[2]
        return (coils + 2) * coil * wire**2

    @staticmethod
    @compiled
    def constraints(x: np.ndarray, p: State) -> np.ndarray:
        """Deflection, shear stress, surge frequency and outer diameter."""
        wire, coil, coils = x[0], x[1], x[2]
        deflection = coil**3 * coils / (71785 * wire**4)
        shear = (4 * coil**2 - wire * coil) / (12566 * wire**3 * (coil - wire)) + 1 / (5108 * wire**2)
        frequency = 140.45 * wire / (coil**2 * coils)
        return np.array((1 - deflection, shear - 1, 1 - frequency, (wire + coil) / 1.5 - 1))


@dataclass(frozen=True)
class WeldedBeam(Problem):
    """The cheapest welded cantilever that carries 6,000 lb at 14 inches without yielding, sagging or buckling."""

    name = "welded_beam"
    variables = (
        Real("weld_thickness", 0.1, 2),
        Real("weld_length", 0.1, 10),
        Real("bar_height", 0.1, 10),
        Real("bar_thickness", 0.1, 2),
    )
    best_design = (0.20572963978607946, 3.470488665628002, 9.036623910357634, 0.20572963978607946)
    optimum = 1.724852308597365
    _optima = ("optimum", "best_design")

    @staticmethod
    @compiled
    def kernel(x: np.ndarray, p: State) -> float:
        """The cost of the weld and the bar."""
        weld, length, height, thickness = x[0], x[1], x[2], x[3]
        return 1.10471 * weld**2 * length + 0.04811 * height * thickness * (14 + length)

    @staticmethod
    @compiled
    def constraints(x: np.ndarray, p: State) -> np.ndarray:
        """Shear, bending, a weld within the bar, material, the thinnest weld, deflection and buckling."""
        weld, length, height, thickness = x[0], x[1], x[2], x[3]
        load = 6000.0
        span = 14.0
        elasticity = 30e6
        rigidity = 12e6
        throat = math.sqrt(2) * weld * length
        radius = math.hypot(length / 2, (weld + height) / 2)
        polar_moment = 2 * throat * (length**2 / 12 + (weld + height) ** 2 / 4)
        direct = load / throat
        torsional = load * (span + length / 2) * radius / polar_moment
        shear = math.sqrt(direct**2 + direct * torsional * length / radius + torsional**2)
        bending = 6 * load * span / (thickness * height**2)
        deflection = 4 * load * span**3 / (elasticity * height**3 * thickness)
        buckling_load = 4.013 * elasticity * height * thickness**3 / (6 * span**2)
        buckling_load *= 1 - height / (2 * span) * math.sqrt(elasticity / (4 * rigidity))
        material = 0.10471 * weld**2 + 0.04811 * height * thickness * (span + length)
        return np.array(
            (
                shear / 13600 - 1,
                bending / 30000 - 1,
                weld / thickness - 1,
                material / 5 - 1,
                1 - weld / 0.125,
                deflection / 0.25 - 1,
                1 - buckling_load / load,
            )
        )


@dataclass(frozen=True)
class PressureVessel(Problem):
    """The cheapest cylinder with hemispherical heads that holds 750 cubic feet, from plate in sixteenths of an inch."""

    name = "pressure_vessel"
    variables = (
        Integer("shell_sixteenths", 1, 99),
        Integer("head_sixteenths", 1, 99),
        Real("radius", 10, 200),
        Real("length", 10, 200),
    )
    best_design = (13, 7, 42.09844559585492, 176.63659584243938)
    optimum = 6059.714335048435
    _optima = ("optimum", "best_design")

    @staticmethod
    @compiled
    def kernel(x: np.ndarray, p: State) -> float:
        """The cost of material, forming and welding."""
        shell = _PLATE_STEP * x[0]
        head = _PLATE_STEP * x[1]
        radius = x[2]
        length = x[3]
        material = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
        return material + 3.1661 * shell**2 * length + 19.84 * shell**2 * radius

    @staticmethod
    @compiled
    def constraints(x: np.ndarray, p: State) -> np.ndarray:
        """The least thickness of the shell and of the heads, and the least volume."""
        shell = _PLATE_STEP * x[0]
        head = _PLATE_STEP * x[1]
        radius = x[2]
        length = x[3]
        volume = math.pi * radius**2 * (length + 4 * radius / 3)
        return np.array((0.0193 * radius / shell - 1, 0.00954 * radius / head - 1, 1 - volume / 1296000))


@dataclass(frozen=True)
class SpeedReducer(Problem):
    """Golinski's lightest gearbox, within limits on the stress in its teeth and the stress and sag of its shafts."""

    name = "speed_reducer"
    variables = (
        Real("face_width", 2.6, 3.6),
        Real("tooth_module", 0.7, 0.8),
        Integer("pinion_teeth", 17, 28),
        Real("first_length", 7.3, 8.3),
        Real("second_length", 7.3, 8.3),
        Real("first_diameter", 2.9, 3.9),
        Real("second_diameter", 5.0, 5.5),
    )
    best_design = (3.5, 0.7, 17, 7.3, 7.715319911478244, 3.3502146660964473, 5.286654464980222)
    optimum = 2994.47106614682
    _optima = ("optimum", "best_design")

    @staticmethod
    @compiled
    def kernel(x: np.ndarray, p: State) -> float:
        """The weight of the gears and the shafts."""
        width = x[0]
        module = x[1]
        teeth = x[2]
        length_1 = x[3]
        length_2 = x[4]
        diameter_1 = x[5]
        diameter_2 = x[6]
        gears = 0.7854 * width * module**2 * (3.3333 * teeth**2 + 14.9334 * teeth - 43.0934)
        hubs = 7.4777 * (diameter_1**3 + diameter_2**3) - 1.508 * width * (diameter_1**2 + diameter_2**2)
        return gears + hubs + 0.7854 * (length_1 * diameter_1**2 + length_2 * diameter_2**2)

    @staticmethod
    @compiled
    def constraints(x: np.ndarray, p: State) -> np.ndarray:
        """Two stresses in the teeth, the sag and the stress of each shaft, and five limits on proportions."""
        width = x[0]
        module = x[1]
        teeth = x[2]
        length_1 = x[3]
        length_2 = x[4]
        diameter_1 = x[5]
        diameter_2 = x[6]
        pinion = module * teeth
        return np.array(
            (
                27 / (width * module * pinion) - 1,
                397.5 / (width * pinion**2) - 1,
                1.93 * length_1**3 / (pinion * diameter_1**4) - 1,
                1.93 * length_2**3 / (pinion * diameter_2**4) - 1,
                math.sqrt((745 * length_1 / pinion) ** 2 + 16.9e6) / (110 * diameter_1**3) - 1,
                math.sqrt((745 * length_2 / pinion) ** 2 + 157.5e6) / (85 * diameter_2**3) - 1,
                pinion / 40 - 1,
                5 * module / width - 1,
                width / (12 * module) - 1,
                (1.5 * diameter_1 + 1.9) / length_1 - 1,
                (1.1 * diameter_2 + 1.9) / length_2 - 1,
            )
        )
