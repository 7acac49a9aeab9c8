# Mapping from nothing, for a robot with wheel odometry on `odom` and apriltag_ros.
/**:
  ros__parameters:
    mapping: true
    sensors: [camera]
    camera:
      type: tf2_msgs/msg/TFMessage
