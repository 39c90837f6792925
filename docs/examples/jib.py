"""A small simulator: the cost of a crane's jib, and how far it is from being safe.

The jib is a welded steel box, fixed to a column, that tapers to half its depth at the tip, where a
hoist hangs. Beam theory is integrated along it. It must not yield, buckle or sag too far. The
model is for illustration and follows no design code. Units are N and mm.
"""

import argparse
import math

LENGTH = 4000
HOIST = 25_000
SAFETY_FACTOR = 1.5
ALLOWED_SAG = LENGTH / 150
SEGMENTS = 200

YOUNGS_MODULUS = 210_000
POISSONS_RATIO = 0.3
DENSITY = 7.85e-6  # kg per cubic mm
GRAVITY = 9.81
STEELS = {"S235": (235, 1.10), "S355": (355, 1.25), "S460": (460, 1.70)}  # strength, price per kg
PRICE_PER_DIAPHRAGM = 2.0


def buckling_stress(factor, wall, span):
    """Of a flat plate that is supported along its edges."""
    stiffness = math.pi**2 * YOUNGS_MODULUS / (12 * (1 - POISSONS_RATIO**2))
    return factor * stiffness * (wall / span) ** 2


def analyse(depth, width, wall, diaphragms, steel):
    """Return the cost, the mass, and the share of each limit that is used."""
    strength, price = STEELS[steel]
    step, bay = LENGTH / SEGMENTS, LENGTH / (diaphragms + 1)
    usage = dict.fromkeys(["stress", "flange_buckling", "web_buckling", "sag"], 0.0)
    mass, shear, moment = 0.0, HOIST, 0.0
    for segment in range(SEGMENTS):  # from the tip to the column
        reach = (segment + 0.5) * step
        height = depth * (1 + reach / LENGTH) / 2
        hollow = (width - 2 * wall) * (height - 2 * wall)
        inertia = (width * height**3 - hollow * (height - 2 * wall) ** 2) / 12
        slice_mass = (width * height - hollow) * step * DENSITY
        mass += slice_mass
        shear += slice_mass * GRAVITY
        moment += shear * step

        bending = SAFETY_FACTOR * moment * height / 2 / inertia
        shearing = SAFETY_FACTOR * shear / (2 * wall * height)
        shear_limit = buckling_stress(5.34 + 4 * min(1, height / bay) ** 2, wall, height)
        here = {
            "stress": math.hypot(bending, math.sqrt(3) * shearing) / strength,
            "flange_buckling": bending / buckling_stress(4, wall, width),
            "web_buckling": math.hypot(
                bending / buckling_stress(23.9, wall, height), shearing / shear_limit
            ),
        }
        usage |= {limit: max(usage[limit], share) for limit, share in here.items()}
        usage["sag"] += moment * reach / (YOUNGS_MODULUS * inertia) * step / ALLOWED_SAG
    usage["distortion"] = bay / (12 * width)  # a box keeps its shape only between close diaphragms
    mass += diaphragms * 0.75 * depth * width * wall * DENSITY
    return {"cost": mass * price + diaphragms * PRICE_PER_DIAPHRAGM, "mass": mass, **usage}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("--depth", "--width", "--wall"):
        parser.add_argument(name, type=float, required=True)
    parser.add_argument("--diaphragms", type=int, required=True)
    parser.add_argument("--steel", choices=STEELS, required=True)
    outputs = analyse(**vars(parser.parse_args()))
    for name, value in outputs.items():
        print(f"{name} = {value}")


if __name__ == "__main__":
    main()
