# peersim's strongest search. It restarts by itself, so one replicate is enough.
method: best
replicates: 1
# The paper's penalty would sort pupils by achievement.
spread: school
