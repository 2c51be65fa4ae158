"""Times the Python client beside curl, and ogive.spark.sort beside Spark's own orderBy.

Run `build/venv/bin/python bench/python/clients.py` after `npm run test:interop -- --setup`.
It starts its own server, verifies every result, and prints JSON.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from threading import Thread
from typing import Any

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession, functions

import ogive
import ogive.spark

MAIN = Path(__file__).resolve().parents[2] / "dist/cli/main.js"
SEED = 7420
EXECUTORS = 2

# Runs once, and returns its seconds.
Contestant = Callable[[], float]


@contextmanager
def running_server() -> Iterator[str]:
    env = {name: value for name, value in os.environ.items() if not name.startswith("OGIVE_")}
    command = ["node", str(MAIN), "serve", "--port=0", "--idle-seconds=3600"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=env) as server:
        try:
            assert server.stdout
            lines = map(json.loads, server.stdout)
            url = next(line["url"] for line in lines if line["msg"] == "listening")
            Thread(target=server.stdout.read, daemon=True).start()
            yield url
        finally:
            server.terminate()


def verify(right: bool, name: str) -> None:
    if not right:
        sys.exit(f"{name} gave a wrong result")


def race(contestants: dict[str, Contestant], rounds: int) -> dict[str, dict[str, float]]:
    """Interleaves the contestants, after a round that warms them up."""
    seconds: dict[str, list[float]] = {name: [] for name in contestants}
    for number in range(rounds + 1):
        for name, run in contestants.items():
            seconds[name].append(run())
            print(f"round {number}/{rounds} {name}: {seconds[name][-1]:.3f} s", file=sys.stderr)
    return {
        name: {"median_s": statistics.median(times), "min_s": min(times), "max_s": max(times)}
        for name, (_, *times) in seconds.items()
    }


def client_beside_curl(url: str, count: int, rounds: int, folder: Path) -> dict[str, Any]:
    keys = np.random.default_rng(SEED).random(count)
    expected = np.sort(keys)
    source, target = folder / "keys.bin", folder / "sorted.bin"
    keys.tofile(source)

    def curl(output: str) -> float:
        """curl's own clock leaves out its start and its reading of the file."""
        command = ["curl", "-sSf", "--noproxy", "*", "--data-binary", f"@{source}", "-o", output]
        command += ["-w", "%{time_total} %{size_download}", f"{url}/v1/sort?dtype=float64"]
        seconds, size = subprocess.check_output(command).split()
        verify(int(size) == keys.nbytes, "curl")
        return float(seconds)

    def curl_to_file() -> float:
        seconds = curl(str(target))
        verify(np.array_equal(np.fromfile(target), expected), "curl")
        target.unlink()
        return seconds

    def client(data: Any) -> float:
        start = time.perf_counter()
        result = ogive.Client(url, "").sort(data)
        seconds = time.perf_counter() - start
        verify(np.array_equal(result, expected), "The client")
        return seconds

    times = race(
        {
            "curl_to_file": curl_to_file,
            "curl_discarding": lambda: curl(os.devnull),
            "client_numpy": lambda: client(keys),
            "client_arrow": lambda: client(pa.chunked_array([keys])),
        },
        rounds,
    )
    ratios = {
        f"client_numpy_over_{name}": times["client_numpy"]["median_s"] / times[name]["median_s"]
        for name in ("curl_to_file", "curl_discarding")
    }
    return {"keys": count, "rounds": rounds, **times, **ratios}


def ogive_beside_spark(url: str, rows: int, rounds: int, folder: Path) -> dict[str, Any]:
    os.environ.update(SPARK_LOCAL_IP="127.0.0.1", PYSPARK_PYTHON=sys.executable)
    settings: dict[str, Any] = {
        "spark.master": f"local-cluster[{EXECUTORS},1,4096]",
        "spark.executor.memory": "4g",
        "spark.driver.memory": "4g",
        "spark.driver.maxResultSize": "0",
        "spark.ui.enabled": False,
        "spark.ui.showConsoleProgress": False,
        "spark.local.dir": str(folder),
        "spark.sql.shuffle.partitions": 2 * EXECUTORS,
        "spark.sql.adaptive.coalescePartitions.enabled": False,
    }
    with SparkSession.builder.config(map=settings).getOrCreate() as spark:
        data = spark.range(rows).select("id", functions.rand(SEED).alias("x")).cache()
        expected = data.toArrow().sort_by([("x", "descending"), ("id", "ascending")])
        plans: dict[str, DataFrame] = {
            "spark_order_by": data.orderBy(functions.desc("x"), "id"),
            "ogive_spark_sort": ogive.spark.sort(data, ["x:desc", "id"], url=url, token=""),
        }
        for name, plan in plans.items():
            verify(plan.toArrow().equals(expected), name)

        def timed(plan: DataFrame) -> Contestant:
            def run() -> float:
                """Every write plans, samples and shuffles anew. The sink drops the rows."""
                start = time.perf_counter()
                plan.write.format("noop").mode("overwrite").save()
                return time.perf_counter() - start

            return run

        times = race({name: timed(plan) for name, plan in plans.items()}, rounds)
    ratio = times["ogive_spark_sort"]["median_s"] / times["spark_order_by"]["median_s"]
    return {"rows": rows, "rounds": rounds, **times, "ogive_over_spark": ratio}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keys", type=float, default=2e7, help="for the client; 0 skips it")
    parser.add_argument("--rows", type=float, default=1e7, help="for Spark; 0 skips it")
    parser.add_argument("--rounds", type=int, default=5)
    options = parser.parse_args()
    versions = {name: version(name) for name in ("numpy", "pyarrow", "pyspark")}
    results: dict[str, Any] = {"cpus": os.cpu_count(), "versions": versions}
    with running_server() as url, tempfile.TemporaryDirectory() as folder:
        for name, compare, size in [
            ("client", client_beside_curl, int(options.keys)),
            ("spark", ogive_beside_spark, int(options.rows)),
        ]:
            if size:
                results[name] = compare(url, size, options.rounds, Path(folder))
    print(json.dumps(results, indent=2))


if __name__ == "__main__":
    main()
