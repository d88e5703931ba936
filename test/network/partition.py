"""Five followers and a reference, each in its own network namespace: `make test-network`.

They meet on a bridge in one more namespace, which has no route out. Needs root, iproute2 and
nftables.
"""

import os
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest

sys.path.insert(0, str(Path(__file__).parents[1]))
from live import Process, node_command

COUNT = 6
SCENARIO = "topology: tpf\nvehicles: 5\ndefaults: {lag: 0.4}\nsensor: {noise: 0.05}\n"


class Track(ExitStack):
    def __init__(self, folder):
        super().__init__()
        self.folder, self.started, self.smallest = folder, 0, np.inf
        self.spaces = [f"platoon{os.getpid()}_{name}" for name in (*range(COUNT), "hub")]
        (folder / "s.yaml").write_text(SCENARIO)
        self.road = np.memmap(folder / "road", float, "w+", shape=(COUNT, 4))
        self.road[:, 0] = -7.0 * np.arange(COUNT)

    def connect(self):
        def ip(words):
            subprocess.run(["ip", *words.split()], check=True)

        for space in self.spaces:
            ip(f"netns add {space}")
            self.callback(ip, f"netns delete {space}")
            ip(f"-n {space} link set lo up")
        *cars, hub = self.spaces
        ip(f"-n {hub} link add air up type bridge mcast_snooping 0")
        for index, space in enumerate(cars):
            ip(f"-n {hub} link add car{index} type veth peer name radio netns {space}")
            ip(f"-n {hub} link set car{index} master air up")
            ip(f"-n {space} address add 10.77.0.{index + 1}/24 dev radio")
            ip(f"-n {space} link set radio up")

    def start(self, index, command):
        self.started += 1
        # UDP only: shared memory would reach across the namespaces.
        settings = {
            "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET",
            "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4",
        }
        process = Process(
            ["ip", "netns", "exec", self.spaces[index], *command],
            self.folder / f"vehicle_{index}_{self.started}.log",
            env=os.environ | settings | {"ROS_LOG_DIR": str(self.folder)},
            cwd=self.folder,
        )
        self.callback(process.end)
        return process

    def start_controller(self, index):
        name = "vehicle_node" if index else "reference_node"
        parameters = {"scenario": "s.yaml", "index": index, "auto_engage": True, "manual": True}
        return self.start(
            index,
            node_command(
                name, f"/vehicle_{index}", [("/diagnostics", "diagnostics")], **parameters
            ),
        )

    def drop(self, rule):
        """Each car drops the packets from the air that match `rule(index)`."""
        for index, space in enumerate(self.spaces[:-1]):
            match = rule(index)
            rules = f'iifname "radio" {match} drop\n' if match else ""
            chain = f"chain in {{\ntype filter hook input priority 0\n{rules}}}"
            text = f"flush ruleset\ntable ip radio {{\n{chain}\n}}\n"
            subprocess.run(
                ["ip", "netns", "exec", space, "nft", "-f", "-"], input=text, text=True, check=True
            )

    def formed(self):
        gaps, speeds = -np.diff(self.road[:, 0]) - 4, self.road[:, 1]
        errors = gaps - 2 - 0.6 * speeds[1:]
        return speeds.min() > 8 and self.road[:, 2].all() and np.abs(errors).max() < 1

    def until(self, condition, lasting=0.0):
        start = since = time.monotonic()
        while True:
            now = time.monotonic()
            self.smallest = min(self.smallest, (-np.diff(self.road[:, 0]) - 4).min())
            assert self.smallest > 0 and now - start < 180, self.road
            if not condition():
                since = now
            elif now - since >= lasting:
                return print(f"{now - start:5.1f} s, smallest gap so far {self.smallest:.2f} m")
            time.sleep(0.01)


@pytest.mark.skipif(os.geteuid() != 0, reason="network namespaces need root")
def test_the_platoon_outlasts_loss_a_partition_and_a_killed_controller(tmp_path):
    with Track(tmp_path) as track:
        track.connect()
        road, controllers = track.road, []
        for index in range(COUNT):
            car = Path(__file__).with_name("car.py")
            track.start(index, [sys.executable, car, tmp_path / "road", str(index)])
            controllers.append(track.start_controller(index))

        def lossy(_):
            return "numgen random mod 100 < 30"

        track.drop(lossy)
        track.until(track.formed, lasting=10)

        track.drop(
            lambda index: (
                f"ip saddr {'10.77.0.4-10.77.0.6' if index < 3 else '10.77.0.1-10.77.0.3'}"
            )
        )
        track.until(lambda: not road[3, 2], lasting=25)  # longer than a DDS lease
        track.drop(lossy)
        track.until(track.formed, lasting=3)

        controllers[2].kill()
        track.until(lambda: road[2:, 1].max() < 0.5)
        controllers[2] = track.start_controller(2)
        track.until(track.formed, lasting=3)
        assert all(process.poll() is None for process in controllers)
    assert not any("Traceback" in process.log for process in controllers)
