"""The kinds of file and object that hold events, one to a module. Each gives a `Table`."""
