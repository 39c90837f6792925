"""Meshes a tapered arm with bricks, for CalculiX: mesh.py WIDTH DEPTH DEPTH ...

The arm runs along x from the wall to its tip, and its depth varies linearly between the given
values. A deep arm gets more layers of bricks, so the mesh changes with the design. Units are mm.
"""

import itertools
import math
import sys

LENGTH = 1000
SLICES, COLUMNS = 24, 2
LAYER = 25  # the greatest depth of a brick

width, *depths = map(float, sys.argv[1:])
layers = max(2, math.ceil(max(depths) / LAYER))
grid = itertools.product(range(SLICES + 1), range(COLUMNS + 1), range(layers + 1))
nodes = {place: number for number, place in enumerate(grid, 1)}


def depth_at(share):
    span = min(int(share * (len(depths) - 1)), len(depths) - 2)
    rest = share * (len(depths) - 1) - span
    return depths[span] + rest * (depths[span + 1] - depths[span])


print("*NODE")
for (i, j, k), number in nodes.items():
    y, z = width * (j / COLUMNS - 0.5), depth_at(i / SLICES) * (k / layers - 0.5)
    print(f"{number}, {LENGTH * i / SLICES:.8f}, {y:.8f}, {z:.8f}")

print("*ELEMENT, TYPE=C3D8I, ELSET=ARM")
bricks = itertools.product(range(SLICES), range(COLUMNS), range(layers))
for number, (i, j, k) in enumerate(bricks, 1):
    face = [(i, j), (i + 1, j), (i + 1, j + 1), (i, j + 1)]
    print(number, *(nodes[*corner, level] for level in (k, k + 1) for corner in face), sep=", ")

for name, end in ("WALL", 0), ("END", SLICES):
    print(f"*NSET, NSET={name}")
    print(*(number for place, number in nodes.items() if place[0] == end), sep=",\n")
