"""From postal codes and towns to coordinates, with the optional extra `places`."""
