"""Designs of our own with whole numbers, catalogues and materials, under limits."""

from math import pi, sqrt

from frugal.moved import smooth
from frugal.moved.boxes import Source, collector

CATALOGUES: dict[str, Source] = {}
_over = collector(CATALOGUES)

E12 = [1, 1.2, 1.5, 1.8, 2.2, 2.7, 3.3, 3.9, 4.7, 5.6, 6.8, 8.2]
RESISTORS = [round(value * decade, 1) for decade in (1, 10) for value in E12]  # kΩ
SHEETS = [1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10, 12]  # mm
METALS = {  # the price of a kilogram, and then as smooth.STEEL
    "mild steel": (1, (7.85e-6, 210e3, 160)),
    "alloy steel": (1.5, (7.85e-6, 210e3, 420)),
    "aluminium": (2.6, (2.7e-6, 70e3, 170)),
    "titanium": (9, (4.5e-6, 110e3, 600)),
}


def _priced(formulas, choice, *sizes):
    price, material = choice
    mass, ratios = formulas(*sizes, material=material)
    return price * mass, ratios


@_over(METALS, [25, 30, 35, 40, 45, 50, 60, 70, 80, 90, 100], (300, 1500), SHEETS[:9])
def stock_frame(metal, *sizes):
    return _priced(smooth.two_bar_frame, metal, *sizes)


@_over(METALS, (40, 200), (80, 400), SHEETS, SHEETS)
def plate_girder(metal, *sizes):
    return _priced(smooth.box_girder, metal, *sizes)


@_over(
    {
        "hard drawn": (1, (7.85e-6, 79e3, 560)),
        "chrome silicon": (1.7, (7.85e-6, 77e3, 860)),
        "stainless": (2.4, (7.9e-6, 69e3, 620)),
    },
    [2, 2.5, 2.8, 3.2, 3.6, 4, 4.5, 5, 5.6, 6.3, 7.1, 8],
    (20, 70),
    range(4, 21),
)
def gauge_spring(wire, *sizes):
    return _priced(smooth.valve_spring, wire, *sizes)


@_over(
    {"4.6": (1, 225), "8.8": (1.4, 600), "10.9": (2.1, 830), "A2": (3, 450)},
    range(4, 33),
    [6, 8, 10, 12, 14, 16, 20, 24, 30],
    (10, 50),
)
def bolted_flange(grade, count, size, thickness):
    price, proof = grade
    circle = 300 + 4 * size
    pitch, load = pi * circle / count, 4.5e5 / count
    bending = 6 * load * 2 * size / (pitch * thickness**2)
    cost = count * (0.5 + price * size**2.4 / 400) + 1e-4 * circle * size * thickness
    stress = load / (0.6 * size**2)
    return cost, [stress / (0.6 * proof), 3 * size / pitch, pitch / (4 * thickness), bending / 200]


@_over(range(14, 41), range(30, 121), range(14, 41), range(30, 121), [1, 1.25, 1.5, 2, 2.5, 3, 4])
def gearbox(pinion, wheel, second_pinion, second_wheel, module):
    ratio = wheel * second_wheel / (pinion * second_pinion)
    torque = 4e4 * wheel / pinion
    bending = 2 * torque / (10 * module**3 * second_pinion * (0.48 - 2.9 / second_pinion))
    mass = 6e-5 * module**3 * (pinion**2 + wheel**2 + second_pinion**2 + second_wheel**2)
    return mass, [9 / ratio, ratio / 9.6, bending / 220, module * (pinion + wheel) / 260]


@_over(RESISTORS, RESISTORS, RESISTORS)
def tapped_divider(top, middle, bottom):
    total = top + middle + bottom
    upper, lower = 12 * (middle + bottom) / total, 12 * bottom / total
    source = top * (middle + bottom) / total
    return 144 / total, [upper / 5.3, 4.7 / upper, lower / 1.95, 1.65 / lower, source / 14]


@_over(
    {  # price, volts, amp-hours, ohms and kilograms
        "energy": (4.2, 3.6, 4.8, 0.032, 0.069),
        "power": (4.8, 3.6, 3.0, 0.012, 0.047),
        "phosphate": (2.6, 3.2, 3.3, 0.022, 0.085),
        "titanate": (6, 2.4, 2.9, 0.006, 0.1),
    },
    range(8, 31),
    range(2, 31),
    (0, 1),
)
def battery(cell, series, parallel, cooling):
    price, volts, charge, ohms, mass = cell
    cells = series * parallel
    rise = (4000 / (cells * volts)) ** 2 * ohms / (0.02 + 0.1 * cooling)
    cost = cells * price + 6 * series + 250 * cooling**2
    energy = cells * volts * charge
    return cost, [2000 / energy, 46 / (series * volts), rise / 25, (cells * mass + cooling) / 14]


@_over(*[[80, 100, 125, 150, 200, 250, 300, 350, 400]] * 5)
def water_main(*bores):
    lengths, flows = (600, 400, 500, 300, 700), (0.12, 0.07, 0.03, 0.04, 0.015)
    heads = [
        1.3e-3 * length * flow**1.85 / (bore / 1000) ** 4.87
        for length, flow, bore in zip(lengths, flows, bores, strict=True)
    ]
    cost = sum(length * bore**1.4 for length, bore in zip(lengths, bores, strict=True)) / 1e4
    return cost, [sum(heads[:3]) / 22, (heads[0] + heads[3] + heads[4]) / 25]


@_over(range(60, 81), range(90, 111), [1, 1.5, 2, 2.5, 3], range(2, 10), (400, 1000))
def disc_clutch(inner, outer, thickness, faces, force):
    area = pi * (outer**2 - inner**2)
    torque = 1e-3 * force * faces * pi * (outer**3 - inner**3) / (3 * area)
    mass = 7.8e-6 * area * thickness * (faces + 1)
    rise = 19e3 / (460 * mass)
    return mass, [150 / torque, 20 / (outer - inner), force / area / 0.07, rise / 70]


@_over(
    {"C25": (95, 25), "C35": (112, 35), "C50": (150, 50)},
    [12, 16, 20, 25, 32],
    range(2, 11),
    list(range(200, 501, 50)),
    (300, 900),
)
def concrete_beam(concrete, bar, bars, width, depth):
    price, strength = concrete
    steel = bars * pi * bar**2 / 4
    block = 435 * steel / (0.57 * strength * width)
    capacity = 435 * steel * depth / (1 + block / (2 * depth))
    moment = 2.4e8 + 150 * width * depth
    cost = 1e-6 * price * width * depth + 9e-3 * steel + 0.012 * (width + 2 * depth)
    spacing = (bars * (bar + 25) + 45) / width
    return cost, [moment / capacity, block / depth / 0.36, spacing, depth / width / 2.6]


@_over(
    {"glass": (1, 40, 9), "carbon": (2.8, 135, 10), "aramid": (2.3, 76, 5.5)},
    range(1, 21),
    range(1, 21),
    range(1, 21),
    (3, 30),
)
def sandwich(fibre, along, diagonal, across, core):
    price, stiff, soft = fibre
    blend, plies = 0.27 * (stiff + soft), along + diagonal + across
    lengthwise = along * stiff + diagonal * blend + across * soft
    crosswise = across * stiff + diagonal * blend + along * soft
    shear = diagonal * stiff / 4 + plies * soft / 3
    bending = sqrt(lengthwise * crosswise) * (core + plies / 8) ** 2
    return price * plies + 0.6 * core, [
        800 / lengthwise,
        380 / crosswise,
        170 / shear,
        1e5 / bending,
    ]


@_over(range(20, 201), [12, 16, 19, 25, 32], [1, 2, 4, 6], (1, 6))
def exchanger(tubes, bore, passes, length):
    speed = 1.3e4 * passes / (tubes * bore**2)
    film = 1 / (1 / 2500 + (bore / 20) ** 0.2 / (4200 * speed**0.8))
    area = 1e-3 * pi * bore * length * tubes
    drop = passes * (25 * length / bore + 2.5) * speed**2 / 2
    shell = 1.5e-3 * bore * sqrt(tubes)
    cost = 90 * area + 2500 * shell**1.5 * sqrt(length) + 15 * drop
    return cost, [3e4 / (film * area), drop / 40, 0.9 / speed, length / shell / 12]
