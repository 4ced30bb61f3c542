"""EXP3 against LRI, the equal split and each arm alone, on three generated families.

    pip install cnfgen; python benchmarks/learning.py FOLDER

Prints total seconds, an unsolved formula counting as the limit.
"""

import json
import subprocess
import sys
from collections import Counter
from pathlib import Path

FAMILIES = {
    "random": "randkcnf 3 700 2830",
    "ordering": "op 28 -T shuffle",
    "parity": "tseitin 22 4",
}
ARMS = ["kissat@walk", "kissat@default", "parity"]
COUNT, LIMIT = 18, 1.5


def main(folder: Path) -> None:
    for family, recipe in FAMILIES.items():
        (folder / family).mkdir(parents=True, exist_ok=True)
        for seed in range(1, COUNT + 1):
            if not (file := folder / family / f"{seed:02}.cnf").exists():
                text = subprocess.check_output(["cnfgen", "-S", str(seed), *recipe.split()])
                file.write_bytes(text)
    every = [f"--arm={arm}" for arm in ARMS]
    store = f"--store={folder / 'store.sqlite'}"
    runs = {method: [f"--learn={method}", store, *every] for method in ("exp3", "lri", "off")}
    runs |= {arm: ["--learn=off", f"--arm={arm}"] for arm in ARMS}
    print("", *FAMILIES, "total", "unsolved", sep="\t")
    for name, options in runs.items():
        out = folder / f"{name}.jsonl"
        batch = ["covey", "batch", folder, f"--out={out}", f"--time-limit={LIMIT}", "-j2", "-q"]
        subprocess.run([*batch, *options], check=True, capture_output=True)
        seconds: Counter[str] = Counter()
        rows = list(map(json.loads, out.read_text().splitlines()))
        for row in rows:
            seconds[row["family"]] += LIMIT if row["status"] == "UNKNOWN" else row["seconds"]
        figures = [*(seconds[family] for family in FAMILIES), seconds.total()]
        unsolved = sum(row["status"] == "UNKNOWN" for row in rows)
        print(name, *(f"{figure:.1f}" for figure in figures), unsolved, sep="\t", flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
