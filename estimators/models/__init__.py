"""One module per model; `estimators.registry` lists them."""
