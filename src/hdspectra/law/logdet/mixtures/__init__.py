"""Laws with few parameters, made of atoms and smooth components, and their least squares."""
