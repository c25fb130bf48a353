"""What follows from a fit: predictions, tables, words and files.

Everything here is a function of a `record.Record`, which holds one or more fitted models. A fit, a
selection and a cross-validated fit each hand theirs down, so all get the same results from the
same code, and nothing here knows of those classes.
"""
