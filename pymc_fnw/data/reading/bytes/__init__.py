"""The first stage: tell a file by its bytes, unpack it, and check the sizes that it declares."""
