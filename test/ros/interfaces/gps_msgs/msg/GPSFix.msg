std_msgs/Header header
GPSStatus status
float64 latitude
float64 longitude
float64 altitude
float64 err_horz
float64[9] position_covariance
uint8 position_covariance_type
