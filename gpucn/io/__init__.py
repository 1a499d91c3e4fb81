"""Files and other libraries' objects, in and out. A reader gives `Records`, and `building` makes a graph of them."""
