"""Executors whose workers are not this machine's cores."""

import threading
from concurrent.futures import Executor, ThreadPoolExecutor

import numpy as np
from dask.sizeof import sizeof
from distributed import Client, LocalCluster

import dpdsl
from dpdsl.running.batch import remote

WORKERS = 6
WORDS = ["kitten", "mitten", "sit"] * 8


def assert_all_workers_are_busy(executor, monkeypatch):
    """The first tasks end only once there is one on each worker."""
    together, tickets, run_here = threading.Barrier(WORKERS, timeout=30), iter(range(WORKERS)), remote.run_here

    def waiting(*arguments):
        if next(tickets, None) is not None:
            together.wait()
        return run_here(*arguments)

    monkeypatch.setattr(remote, "run_here", waiting)
    monkeypatch.setattr(remote, "usable_cores", lambda: 1)
    scores = dpdsl.edit_distance.score_pairs(WORDS, ["sitting"] * 24, executor=executor, engine="reference")
    assert scores.tolist() == [3, 3, 4] * 8


def test_the_executor_of_a_dask_client_fills_the_cluster(tmp_path, monkeypatch):
    settings = {"processes": False, "dashboard_address": None, "host": "127.0.0.1", "protocol": "tcp://"}
    cluster = LocalCluster(n_workers=1, threads_per_worker=WORKERS, local_directory=str(tmp_path), **settings)
    with cluster, Client(cluster) as client:
        assert_all_workers_are_busy(client.get_executor(retries=0), monkeypatch)


def test_an_executor_that_does_not_tell_its_size_is_filled(monkeypatch):
    with ThreadPoolExecutor(WORKERS) as threads:
        silent = Executor()
        silent.submit = threads.submit
        assert_all_workers_are_busy(silent, monkeypatch)


def test_dask_sees_the_size_of_a_batch():
    for sequences in (["ACGT" * 250] * 1000, np.ones((125, 1000, 1))):
        assert 1_000_000 <= sizeof(dpdsl.Batch(sequences)) < 2_500_000
