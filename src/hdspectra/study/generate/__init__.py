"""Step 2: draw a replicate's true law and its panel from a model in the config."""
