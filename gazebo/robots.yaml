# The robots that gazebo.launch.py and scripts/gazebo offer. Each mount is a frame's pose on
# base_link, as x, y, z, roll, pitch and yaw. `detector` holds the parameters of apriltag_ros.
reflectors:
  world: world.sdf
  parameters: parameters.yaml
  map: beacons.csv
  mounts:
    lidar: [0.1, 0, 0.25, 0, 0, 0]

tags:
  world: tags.sdf
  parameters: tags.yaml
  map: tags.csv
  mounts:
    camera_optical: [0.1, 0, 0.3, -1.5707963, 0, -1.5707963]
    imu: [0.1, 0, 0.3, 0, 0, 0]
    gnss: [-0.1, 0, 0.3, 0, 0, 0]
  detector: {family: 36h11, size: 0.32}

skid-steer:
  world: skid_steer.sdf
  parameters: parameters.yaml
  map: beacons.csv
  mounts:
    lidar: [0.1, 0, 0.25, 0, 0, 0]
