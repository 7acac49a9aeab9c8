int64 timestamp_ms
float64 x_m
float64 y_m
float64 z_m
uint8 flags
