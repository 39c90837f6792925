"""Rebuild the packaged CEC2013 data from a folder of the organisers' text files."""

import argparse
from pathlib import Path

from cuckoopt._problems import cec2013_data

PACKAGED = Path(__file__).parents[1] / "src" / "cuckoopt" / "data" / "cec2013"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds shift_data.txt and each M_D<dim>.txt")
    folder = parser.parse_args().folder
    for dim in cec2013_data.DIMENSIONS:
        (PACKAGED / f"d{dim}.bin").write_bytes(cec2013_data.from_text(folder, dim))


if __name__ == "__main__":
    main()
