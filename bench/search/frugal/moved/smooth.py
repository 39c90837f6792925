"""Engineering designs of our own from textbook formulas, with continuous variables.

Each gives its cost, and for each limit the ratio of the output to what is allowed.
"""

from math import hypot, log, pi, sqrt, tanh

from frugal.moved.boxes import Source, collector

SMOOTH: dict[str, Source] = {}
_over = collector(SMOOTH)

STEEL = 7.85e-6, 210e3, 250  # kg/mm³, and Young's modulus and the allowed stress in MPa


@_over((20, 100), (300, 1500), (1, 6))
def two_bar_frame(diameter, height, wall, material=STEEL):
    density, young, allowed = material
    length, area = hypot(750, height), pi * diameter * wall
    stress = 150e3 * length / (2 * height * area)
    buckling = pi**2 * young * (diameter**2 + wall**2) / (8 * length**2)
    sag = stress * length**2 / (young * height)
    return 2 * density * area * length, [stress / allowed, 2 * stress / buckling, sag / 2]


@_over((30, 120), (1, 12))
def drive_shaft(diameter, wall, material=STEEL):
    density, young, allowed = material
    polar = pi * (diameter**4 - (diameter - 2 * wall) ** 4) / 32
    shear, twist = 2e6 * diameter / (2 * polar), 2e6 * 1500 * 2.6 / (young * polar)
    wrinkling = 0.27 * young * (2 * wall / diameter) ** 1.5
    mass = density * 1500 * pi * wall * (diameter - wall)
    return mass, [2 * shear / allowed, twist / 0.05, 6 * shear / wrinkling]


@_over((40, 200), (80, 400), (2, 12), (2, 16))
def box_girder(width, height, web, flange, material=STEEL):
    density, young, allowed = material
    strong = web * height**3 / 6 + width * flange * height**2 / 2
    weak = flange * width**3 / 6 + height * web * width**2 / 2
    stress = 4e7 * height / (2 * strong) + 8e6 * width / (2 * weak)
    sag = 2e4 * 2000**3 / (3 * young * strong)
    mass = density * 4000 * (height * web + width * flange)
    return mass, [stress / allowed, sag / 10, height / web / 70, width / flange / 30]


@_over((2, 8), (20, 70), (4, 20))
def valve_spring(wire, coil, turns, material=(7.85e-6, 79e3, 700)):
    density, rigidity, allowed = material
    index = coil / wire
    shear = (4 * index + 2) / (4 * index - 3) * 8 * 600 * coil / (pi * wire**3)
    rate = rigidity * wire**4 / (8 * coil**3 * turns)
    mass = density * pi**2 * wire**2 * coil * (turns + 2) / 4
    return mass, [shear / allowed, rate / 15, (coil + wire) / 48, wire * (turns + 2) / 90]


@_over((0.15, 0.6), (0.02, 0.2), (200, 900))
def flywheel(radius, width, speed):
    mass = 7850 * pi * radius**2 * width
    energy, stress = mass * (radius * speed) ** 2 / 4, 0.41 * 7850 * (radius * speed) ** 2
    drag = 4e-3 * speed**2.8 * radius**4.6 * (1 + 2.3 * width / radius)
    return mass + drag / 20, [1e6 / energy, stress / 2e8, radius / width / 8]


@_over((10, 60), (0.5, 3), (2, 10), (40, 150))
def heat_sink(height, thickness, gap, length, material=(2.7e-3, 200)):
    density, conductivity = material
    fins, speed = 80 / (gap + thickness), 4 * gap**2 / (gap**2 + 0.08 * length)
    film = 125 * sqrt(speed / length)
    slenderness = height * sqrt(2e-3 * film / (conductivity * thickness))
    area = 2e-6 * fins * height * length * tanh(slenderness) / slenderness
    rise = 60 / (film * area) + 30 / (1.2e-3 * speed * fins * gap * height)
    mass = density * length * (fins * height * thickness + 80 * 4)
    return mass, [rise / 45, height / thickness / 45]


@_over((0.05, 0.3), (1e-3, 0.01), (0.01, 0.15))
def steam_line(bore, wall, lagging):
    outer = bore + 2 * wall
    loss = 2 * pi * 0.05 * 200 / log(1 + 2 * lagging / outer)
    drop = 0.9 / bore**4.8
    cost = 6e4 * bore * wall + 2500 * lagging * (outer + lagging) + 0.4 * loss + drop / 800
    skin = loss / (10 * pi * (outer + 2 * lagging))
    return cost, [drop / 2e4, 4e6 * bore / (2 * wall) / 9e7, skin / 10]


@_over((0.5, 2), (1, 10), (4e-3, 0.03), (4e-3, 0.03))
def air_receiver(radius, length, shell, head):
    volume = pi * radius**2 * (length + 2 * radius / 3)
    cost = 7850 * (2 * pi * radius * length * shell + 2.5 * 2.76 * pi * radius**2 * head)
    hoop, crown = 1.5e6 * radius / shell, 1.35e6 * radius / head
    return cost, [20 / volume, hoop / 1.4e8, crown / 1.4e8, (length + radius) / 7]


@_over((4, 16), (3, 20), (15, 80), (0.2, 1))
def solenoid(core, build, length, wire):
    turns = 0.7 * build * length / wire**2
    resistance = 2.2e-5 * turns * pi * (2 * core + build) / wire**2
    power, field = 12**2 / resistance, 4e-4 * pi * turns * 12 / resistance / 2
    force = 0.4 * field**2 * pi * core**2
    rise = power / (2e-5 * 2 * pi * (core + build) * (length + core + build))
    mass = 8e-3 * pi * length * (core + build) ** 2
    return mass, [20 / force, rise / 80, field / 1.2, power / 12]


@_over((4, 16), (8, 30), (25, 70), (0.08, 0.2), (300, 2500))
def wing(aspect, area, speed, thickness, structure):
    weight, pressure = 5000 + structure + 45 * area, 0.6 * speed**2
    lift, reynolds = weight / (pressure * area), 7e4 * speed * sqrt(area / aspect)
    friction = 0.15 * (1 + 2 * thickness + 60 * thickness**4) / reynolds**0.2
    drag = pressure * (0.03 + area * (friction + lift**2 / (3 * aspect)))
    needed = 3.3e-4 * aspect**1.5 * sqrt(5000 * weight * area) / thickness
    return drag, [needed / structure, weight / (440 * area), sqrt(aspect * area) / 11]


@_over((20, 200), (50, 1000), (10, 300), (2, 30))
def buck_converter(inductance, frequency, capacitance, switch):
    """In µH, kHz, µF and mm² of silicon. The cost is a volume."""
    swing = 9e3 / (inductance * frequency)
    ripple = swing * (125 / (frequency * capacitance) + 0.4 / capacitance)
    loss = 6 / switch + 1.6e-4 * frequency * (switch + 8) + 0.05 * sqrt(inductance)
    droop = 0.17 * inductance / capacitance
    volume = 0.3 * inductance**0.75 + 0.03 * capacitance + 2.5 * loss
    return volume, [swing / 0.8, ripple / 0.008, loss / 2.2, droop / 0.12]


@_over(*[(20, 90)] * 6)
def stepped_mast(*diameters):
    stresses, sway = [], 0.0
    for arm, diameter in zip(range(6, 0, -1), diameters, strict=True):
        stresses.append(32 * 1500 * 400 * arm / (pi * diameter**3) / 120)
        sway += 64 * 1500 * 400**3 * (arm**3 - (arm - 1) ** 3) / (3 * pi * 210e3 * diameter**4)
    mass = 7.85e-6 * 100 * pi * sum(diameter**2 for diameter in diameters)
    return mass, [sway / 40, stresses[0], stresses[3], stresses[5]]
