# For ublox_gps with a receiver that was set up once in u-center, as docs/vehicle.md describes.
/**:
  ros__parameters:
    device: /dev/ttyACM0
    # If the driver configures the receiver, it may cold-reset it at each start, and it turns SBAS corrections off.
    config_on_startup: false
    # Hz. Only the driver's diagnostics use this; keep it at the receiver's own rate.
    rate: 5.0
    publish:
      nav:
        pvt: true  # tells RTK float from RTK fixed
