"""The `mspire` command: parse, call one service, print."""
