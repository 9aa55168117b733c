"""The equipment register, calibration certificates, and the settings of instruments."""
