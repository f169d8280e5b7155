# peersim's strongest search. It restarts by itself, so one replicate is enough.
method: best
replicates: 1
