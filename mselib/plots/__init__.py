"""HoloViews figures: a result in, a figure out."""
