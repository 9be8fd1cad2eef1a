"""Turn what users write into a validated, frozen job."""
