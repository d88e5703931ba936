import os

import pytest
from hypothesis import settings

from platoon_ros.nodes.isolation import loopback_environment

os.environ.update(loopback_environment())
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--require-rclpy", action="store_true", help="fail if a ROS test is skipped")


def pytest_configure(config):
    config.addinivalue_line("markers", "ros: starts real rclpy nodes")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and item.get_closest_marker("ros") and item.config.option.require_rclpy:
        report.outcome = "failed"
    return report


def pytest_runtest_setup(item):
    if item.get_closest_marker("ros"):
        pytest.importorskip("rclpy", reason="needs rclpy: pip install '.[ros]'")


@pytest.fixture
def graph(tmp_path):
    """A private ROS domain, with a node of the test's own in it."""
    from live import Graph

    with Graph(tmp_path) as live:
        yield live
