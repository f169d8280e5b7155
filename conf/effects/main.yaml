# The within-class estimate, the headline, the six main columns and the test of random assignment:
# the defaults of peersim.effects.EffectsOptions. A group file of your own can add to them:
#
#   specifications:
#     class_size: {estimator: iv_re, terms: [class_size, "p10:prior"]}
#   heterogeneity:
#     age: {cuts: [162, 174], labels: [Young, Middle, Old]}
