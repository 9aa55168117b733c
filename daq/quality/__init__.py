"""Control charts, and whether each piece of equipment is fit for use."""
