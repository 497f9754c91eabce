"""What the statistical forecasters share: weekly panels of all regions, and their features."""
