# The paper's 13 policies a school: the defaults of PolicyOptions.
