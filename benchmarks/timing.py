"""Timing contenders in turns, each in a process of its own, so that noise falls on all alike."""

import multiprocessing
import os
import platform
import statistics
import time
from importlib.metadata import version

from renderer.tessellation.budget import keep_freed_memory

# A turn repeats its call for this long, so that a quick call is not timed only with cold caches.
TURN_SECONDS = 0.15
PACKAGES = ("numpy", "scipy", "splinepy", "geomdl", "cadquery-ocp-novtk", "pyvista", "vtk", "f3d")


def describe_machine():
    from renderer.graphics.offscreen import Offscreen

    driver = Offscreen().driver
    print(f"{platform.machine()}, {os.cpu_count()} cores; {driver.name}, {driver.version}")
    print(f"Python {platform.python_version()},", ", ".join(f"{p} {version(p)}" for p in PACKAGES))


def best_seconds(*tasks, rounds=3):
    """Each task's least processor time. They take turns, so that load affects them alike."""
    times = [[] for _ in tasks]
    for _ in range(rounds):
        for task, own in zip(tasks, times, strict=True):
            start = time.process_time()
            task()
            own.append(time.process_time() - start)
    return [min(own) for own in times]


def _serve(pipe, prepare, arguments, clock):
    # bezview does this for itself, and the peers' arrays gain from it as much.
    keep_freed_memory()
    call, note = prepare(*arguments)
    call()
    pipe.send(note)
    while pipe.recv():
        times = []
        while sum(times) < TURN_SECONDS:
            start = clock()
            call()
            times.append(clock() - start)
        pipe.send(times)


def race(title, ours, peers, rounds, clock=time.perf_counter):
    """Contenders are {name: (prepare, *arguments)}; `prepare` gives the call to time, and a note.

    The first of ours is the one that the ratios refer to.
    """
    spawning, lanes = multiprocessing.get_context("spawn"), {}
    for name, (prepare, *arguments) in {**ours, **peers}.items():
        pipe, theirs = spawning.Pipe()
        process = spawning.Process(
            target=_serve, args=(theirs, prepare, arguments, clock), daemon=True
        )
        process.start()
        theirs.close()
        lanes[name] = pipe, process, pipe.recv(), []
    for _ in range(rounds):
        for pipe, _, _, times in lanes.values():
            pipe.send(True)
            times += pipe.recv()
    medians = {name: statistics.median(lane[3]) for name, lane in lanes.items()}
    base = medians[next(iter(ours))]
    print(title)
    for name, (pipe, process, note, _) in lanes.items():
        pipe.send(False)
        process.join()
        print(f"  {name:38}{1000 * medians[name]:9.1f} ms{medians[name] / base:8.1f}x   {note}")
    print(
        f"  bezview is {min(medians[name] for name in peers) / base:.2f}x the fastest peer",
        flush=True,
    )
