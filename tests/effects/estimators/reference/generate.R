# Writes pupils.csv, simulated unequal classes, and results.csv, what R makes of them.
# From this folder: Rscript generate.R. Last run with plm 2.6-2, lme4 1.1-31, clubSandwich 0.5.8.
suppressMessages({library(plm); library(lme4); library(clubSandwich)})
set.seed(1)

school_of_class <- rep(1:14, rep(c(2, 3, 2, 1, 4, 2, 2), 2))
sizes <- sample(4:15, length(school_of_class), replace = TRUE)
class_id <- rep(seq_along(sizes), sizes)
school_id <- school_of_class[class_id]
n <- length(class_id)
leave_one_out <- function(v) ave(v, class_id, FUN = function(z) (sum(z) - z) / (length(z) - 1))

prior <- round(runif(n), 3)
x <- round(rnorm(n), 2)
teacher <- round(rnorm(length(sizes)), 2)[class_id]
hidden <- rnorm(n)
exposure <- round(0.8 * leave_one_out(prior) + 0.2 * prior + 0.02 * hidden + rnorm(n, 0, 0.02), 4)
base <- exposure + prior + 0.2 * x + 0.1 * teacher + rnorm(14)[school_id]
error <- 0.3 * hidden + rnorm(n, 0, 0.4)
outcome <- round(base + error + rnorm(length(sizes), 0, 0.5)[class_id], 3)
# Classes that differ less than chance would make them: every class variance comes out as zero.
flat <- round(base + error - 0.7 * ave(error, class_id), 3)
# Pupils without an outcome remain their classmates' peers.
gaps <- ifelse(runif(n) < 0.15, NA, outcome)
pupils <- data.frame(school_id, class_id, prior, x, teacher, exposure, outcome, flat, gaps)
write.csv(pupils, "pupils.csv", row.names = FALSE, quote = FALSE)

pupils$others <- leave_one_out(prior)
pupils$school <- factor(school_id)
pupils$seat <- ave(class_id, class_id, FUN = seq_along)
everyone <- pupils

results <- NULL
keep <- function(y, estimator, values) {
  rows <- data.frame(outcome = y, estimator, name = names(values), value = unname(values))
  results <<- rbind(results, rows)
}
coefficients_of <- function(fit, peer) {
  table <- coef(summary(fit))[c("prior", "x", "teacher", peer), 1:2]
  terms <- c("prior", "x", "teacher", "peer")
  setNames(c(table), c(terms, paste0(terms, "_se")))
}

for (y in c("outcome", "flat", "gaps")) {
  pupils <- everyone[!is.na(everyone[[y]]), ]
  pupils$y <- pupils[[y]]
  pupils$fitted <- fitted(lm(exposure ~ prior + x + teacher + others + school, pupils))
  for (estimator in c("lim", "iv", "naive")) {
    pupils$peer <- pupils[[c(lim = "others", iv = "fitted", naive = "exposure")[estimator]]]
    ols <- lm(y ~ prior + x + teacher + peer + school, pupils)
    keep(y, estimator, c(coefficients_of(ols, "peer"), adjusted_r2 = summary(ols)$adj.r.squared))
    if (estimator == "naive") next
    control <- lmerControl("bobyqa", optCtrl = list(rhoend = 1e-10), check.conv.singular = "ignore")
    mixed <- lmer(update(formula(ols), ~ . + (1 | class_id)), pupils, REML = FALSE, control = control)
    keep(y, paste0(estimator, "_re"), c(
      coefficients_of(mixed, "peer"), log_likelihood = c(logLik(mixed)),
      class_variance = VarCorr(mixed)$class_id[1], pupil_variance = sigma(mixed)^2
    ))
  }
  for (estimator in c("ec2sls", "g2sls")) {
    # In complete classes the instrument and own prior have the same class means. plm's between
    # regression then drops its last regressor, so exposure has to come last.
    fit <- plm(
      y ~ prior + x + teacher + school + exposure | prior + x + teacher + others + school,
      pupils, index = c("class_id", "seat"), model = "random",
      inst.method = c(ec2sls = "baltagi", g2sls = "bvk")[[estimator]]
    )
    variances <- setNames(fit$ercomp$sigma2, c("pupil_variance", "class_variance"))
    keep(y, estimator, c(coefficients_of(fit, "exposure"), variances))
  }
}

pupils <- everyone
clustered <- function(response) {
  pupils$response <- response
  fit <- lm(response ~ prior + x + teacher + others + school, pupils)
  coef_test(fit, "CR2", cluster = pupils$school, coefs = "others")
}
reduced <- clustered(pupils$outcome)
stage <- clustered(pupils$exposure)
beta <- reduced$beta / stage$beta
excess <- function(b) clustered(pupils$outcome - b * pupils$exposure)$p_Satt - 0.05
keep("outcome", "headline", c(
  beta = beta, std_error = clustered(pupils$outcome - beta * pupils$exposure)$SE / stage$beta,
  df = reduced$df_Satt, p_value = reduced$p_Satt, first_stage_f = stage$tstat^2,
  low = uniroot(excess, beta - c(50, 0), tol = 1e-10)$root,
  high = uniroot(excess, beta + c(0, 50), tol = 1e-10)$root,
  lim_std_error = reduced$SE
))
results$value <- signif(results$value, 10)
write.csv(results, "results.csv", row.names = FALSE, quote = FALSE)
