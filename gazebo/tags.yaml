# The localizer for the robot with a camera and GNSS. It reads the tags and the mounts from TF.
/**:
  ros__parameters:
    map_file: tags.csv
    imu_topic: imu
    datum: {latitude: 52.0, longitude: 5.0}  # The world's spherical_coordinates.
    sensors: [camera, gnss]
    camera:
      type: tf2_msgs/msg/TFMessage
      tag_size: 0.32
    gnss:
      type: sensor_msgs/msg/NavSatFix
      topic: fix
      position_std: 0.02  # The bridge states no accuracy.
