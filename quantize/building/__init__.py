"""Makes a model: from a recipe, or for one person."""
