"""Files and other libraries' objects, in and out. This is the only place that looks at user ids.

Every reader gives `Records`, and `cleaning.clean` turns those into the `Edges` that algorithms use.
"""
