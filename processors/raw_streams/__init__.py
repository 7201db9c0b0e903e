"""What XDF files and live streams share: markers, rates and joined amplifiers from raw streams."""
