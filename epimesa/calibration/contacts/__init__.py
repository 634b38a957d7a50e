"""The equations of worlds in which each person has their own contacts: the torus and contact networks."""
