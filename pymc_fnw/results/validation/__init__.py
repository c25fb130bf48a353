"""The whole account of a batch (`check`), with the tests of any reference values that it has.

`known` turns the rows whose responses are known into samples, and `references` tests those.
"""
