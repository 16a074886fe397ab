"""WRF rain, gauge fields and scores. xarray in, xarray out."""
