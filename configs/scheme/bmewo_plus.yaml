name: bmewo_plus # BMEWO, with outside runs tagged by the entities beside them
