"""A simulated robot with one mistake in its set-up, through the localizer."""

from support.driving import follow

from benchmarks.synthetic.mistakes import play
from kalman_localization import Localizer, Options, SensorOptions


def run_mistaken(case, duration=50.0, **options):
    """From no pose, with the sensor's true noise stated."""
    scenario, beacons, events = play(case, duration)
    (sensor,) = scenario.sensors
    stated = SensorOptions(range_std=sensor.range_std, bearing_std=sensor.bearing_std)
    localizer = Localizer(beacons, Options(sensors={sensor.name: stated}, **options))
    return follow(localizer, events)
