std_msgs/Header header
int16 status
