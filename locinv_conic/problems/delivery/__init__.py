"""The three models of Keskin 2007, in which demand is certain and each delivery is paid for."""
