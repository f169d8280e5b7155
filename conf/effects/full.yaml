# Every table and figure of the paper's step 2.
full: true
