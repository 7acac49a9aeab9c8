/**:
  ros__parameters:
    map_file: "surveyed.csv"
    set_initial_pose: true
    initial_pose:
      x: 2.2270788073036245
      y: 0.3265031440355789
      yaw: 1.8906612703711572
    odometry:
      holonomic: false
      distance_noise: 0.0263950663
      turn_noise: 0.0541448473
      drift_noise: 0.0179351735
      distance_scale: 0.938816917
      turn_scale: 0.898682678
      drift: 0.0161969692
      drift_rate: 0.00344815118
      turn_drag: -0.0105056188
    sensors: ["beacons"]
    beacons:
      range_std: 0.0523285131
      bearing_std: 0.0227612344
      mount:
        x: 0.2
        y: 0.0
        yaw: 0.0
        z: 0.0
      range_scale: 1.04972608
      range_offset: 0.0509532862
      range_depth: 0.0
      bearing_offset: 0.0184643918
      time_offset: 0.0105690639
