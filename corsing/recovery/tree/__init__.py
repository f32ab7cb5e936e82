"""`tree`: a search among the relatives of the atoms found so far, which never visits all N."""
