"""The few numbers that we need of the frequent messages, straight from and into their bytes.

Building a Python `Odometry` costs more than a control step. The layouts are plain CDR, in which
every ROS 2 middleware hands over raw messages, and are the same from Humble on.
"""

import struct
from typing import Any

from nav_msgs.msg import Odometry
from rclpy.serialization import serialize_message
from sensor_msgs.msg import Range

_START = 4  # bytes of encapsulation, after which alignment is counted
_POSE_BYTES = (7 + 36) * 8


def _order(data: bytes) -> str:
    return "<" if data[1] & 1 else ">"


def _aligned(offset: int, size: int) -> int:
    return offset + (_START - offset) % size


def _after_string(data: bytes, offset: int) -> int:
    offset = _aligned(offset, 4)
    return offset + 4 + struct.unpack_from(_order(data) + "I", data, offset)[0]


def _after_header(data: bytes) -> int:
    return _after_string(data, _START + 8)


def _pose_at(data: bytes) -> int:
    return _aligned(_after_string(data, _after_header(data)), 8)


def _limits_at(data: bytes) -> int:
    """Past radiation_type and field_of_view."""
    return _aligned(_after_header(data) + 1, 4) + 4


def _stamp(data: bytes) -> float:
    sec, nanosec = struct.unpack_from(_order(data) + "iI", data, _START)
    return (sec * 10**9 + nanosec) / 1e9


def _double(data: bytes, offset: int) -> float:
    return struct.unpack_from(_order(data) + "d", data, offset)[0]


def read_odometry(data: bytes) -> tuple[float, float]:
    """The stamp and twist.twist.linear.x."""
    return _stamp(data), _double(data, _pose_at(data) + _POSE_BYTES)


def read_range(data: bytes) -> tuple[float, float, float, float]:
    """The stamp, range, min_range and max_range."""
    least, most, value = struct.unpack_from(_order(data) + "3f", data, _limits_at(data))
    return _stamp(data), value, least, most


def read_linear_x(data: bytes) -> tuple[float, float]:
    """The stamp and linear.x of a TwistStamped or an AccelStamped."""
    return _stamp(data), _double(data, _aligned(_after_header(data), 8))


class Template:
    """A message serialised once, and then filled in.

    The values are position.x and linear.x of an `Odometry`, the range of a `Range`, and linear.x
    of a command.
    """

    def __init__(self, message: Any) -> None:
        data = serialize_message(message)
        self._data, order = bytearray(data), _order(data)
        self._stamp = struct.Struct(order + "iI") if hasattr(message, "header") else None
        self._number = struct.Struct(order + ("f" if isinstance(message, Range) else "d"))
        if isinstance(message, Odometry):
            self._places = [_pose_at(data), _pose_at(data) + _POSE_BYTES]
        elif isinstance(message, Range):
            self._places = [_limits_at(data) + 8]
        else:
            self._places = [_aligned(_after_header(data), 8) if self._stamp else _START]

    def __call__(self, time: float, *values: float) -> bytes:
        if self._stamp:
            self._stamp.pack_into(self._data, _START, *divmod(round(time * 1e9), 10**9))
        for place, value in zip(self._places, values, strict=True):
            self._number.pack_into(self._data, place, value)
        return bytes(self._data)
