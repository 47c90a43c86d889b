"""Run the searches behind `fastmm.bilinear.found` again, and write their results to found.json."""

import json
import tempfile
from pathlib import Path

from fastmm import bilinear

# Shape, rank, and the first seed that reaches the rank within 20 million flips.
SEARCHES = [
    ((2, 2, 2), 7, 0),
    ((2, 2, 3), 11, 0),
    ((2, 2, 4), 14, 0),
    ((2, 2, 5), 18, 0),
    ((2, 2, 6), 21, 0),
    ((2, 3, 3), 15, 0),
    ((2, 3, 4), 20, 0),
    ((2, 3, 5), 25, 0),
    ((2, 4, 4), 26, 0),
    ((3, 3, 3), 23, 0),
    ((3, 3, 4), 29, 0),
    ((3, 3, 5), 36, 3),
]
TARGET = Path(__file__).resolve().parents[1] / "python" / "fastmm" / "bilinear" / "found.json"


def main() -> None:
    records = []
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder) / "scheme.exp"
        for shape, rank, seed in SEARCHES:
            scheme = bilinear.search(shape, rank, seed=seed, timeout=None)
            print(scheme)
            bilinear.save(scheme, draft)
            products = draft.read_text().split()
            records.append({"shape": shape, "rank": rank, "seed": seed, "products": products})
    TARGET.write_text(json.dumps({"version": 1, "schemes": records}, indent=1) + "\n")


if __name__ == "__main__":
    main()
