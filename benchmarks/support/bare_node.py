"""An rclpy node with a follower's messages and no controller: the floor for a node's cost."""

import rclpy
from geometry_msgs.msg import AccelStamped, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import Range
from trajectory_msgs.msg import JointTrajectory


def main() -> None:
    rclpy.init()
    node = rclpy.create_node("bare", namespace="/bare")
    latest: dict[type, object] = {}
    for kind, topic in ((Range, "gap"), (Odometry, "odom"), (JointTrajectory, "/vehicle_0/v2v")):
        node.create_subscription(
            kind, topic, lambda m: latest.__setitem__(type(m), m), qos_profile_sensor_data
        )
    speed, accel, ticks = TwistStamped(), AccelStamped(), [0]
    speeds = node.create_publisher(TwistStamped, "cmd_vel", 10)
    accels = node.create_publisher(AccelStamped, "cmd_accel", 10)
    beacons = node.create_publisher(JointTrajectory, "v2v", 10)

    def tick() -> None:
        ticks[0] += 1
        speed.header.stamp = accel.header.stamp = node.get_clock().now().to_msg()
        accels.publish(accel)
        speeds.publish(speed)
        if ticks[0] % 2 and JointTrajectory in latest:
            beacons.publish(latest[JointTrajectory])

    node.create_timer(0.05, tick)
    rclpy.spin(node)


if __name__ == "__main__":
    main()
