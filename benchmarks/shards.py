"""Proves a formula in shards, kills and resumes one of them, and has drat-trim judge the proof.

python benchmarks/shards.py FORMULA FOLDER [--shards 8]
"""

import argparse
import os
import subprocess
import sys
import time
from pathlib import Path

from racing import COVEY


def step(name, *command):
    started = time.perf_counter()
    process = subprocess.Popen(map(str, command), stdout=subprocess.PIPE, text=True)
    output, (_, _, usage) = process.stdout.read(), os.wait4(process.pid, 0)
    seconds, megabytes = time.perf_counter() - started, usage.ru_maxrss / 1024
    print(f"{name}: {seconds:.1f} s, {megabytes:.0f} MB in the largest process", flush=True)
    return output


def kill_after_a_save(command, folder):
    with subprocess.Popen(map(str, command), stdout=subprocess.DEVNULL) as process:
        while process.poll() is None and not (folder / "checkpoint").exists():
            time.sleep(0.05)
        time.sleep(0.5)
        if process.poll() is not None:
            sys.exit("the first shard has ended before it could be killed; take a harder formula")
        process.kill()


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("formula", help="plain CNF, which drat-trim can read")
    parser.add_argument("folder", type=Path, help="a new one, with room for the proof twice")
    parser.add_argument("--shards", type=int, default=8)
    given = parser.parse_args()
    (folder := given.folder).mkdir()
    step("split", *COVEY, "split", given.formula, cubes := folder / "cubes")
    for number in range(1, given.shards + 1):
        shard, saved = f"{number}/{given.shards}", folder / str(number)
        command = [*COVEY, "solve", "-q", given.formula, "--cubes", cubes, "--shard", shard]
        command += ["--proof", f"{saved}.proof", "--checkpoint", saved, "--checkpoint-interval=2"]
        if number == 1:
            kill_after_a_save(command, saved)
        step(f"shard {shard}", *command)
    step("join", *COVEY, "join", *folder.glob("*.proof"), "--out", proof := folder / "whole.drat")
    print(f"the proof has {proof.stat().st_size / 2**20:.0f} MB", flush=True)
    if "s VERIFIED" not in step("drat-trim", "drat-trim", given.formula, proof):
        sys.exit("drat-trim has not accepted the proof")
    print("drat-trim has accepted the proof")


if __name__ == "__main__":
    main()
