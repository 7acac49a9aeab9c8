<link name="antenna">
  <pose>-0.1 0 0.3 0 0 0</pose>
  <inertial>
    <mass>0.01</mass>
    <inertia><ixx>1e-5</ixx><iyy>1e-5</iyy><izz>1e-5</izz></inertia>
  </inertial>
  <sensor name="gnss" type="navsat">
    <topic>/fix</topic>
    <gz_frame_id>gnss</gz_frame_id>
    <always_on>true</always_on>
    <update_rate>5</update_rate>
    <navsat>
      <!-- Gazebo takes this in degrees, although SDF says metres. It is about 2 cm, as with RTK. -->
      <position_sensing>
        <horizontal><noise type="gaussian"><stddev>2e-7</stddev></noise></horizontal>
      </position_sensing>
    </navsat>
  </sensor>
</link>
<joint name="antenna_mount" type="fixed"><parent>base_link</parent><child>antenna</child></joint>
