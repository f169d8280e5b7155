"""A district's files, divided into what each of its schools would have given by itself."""
